"""Deep CFR and NFSP with the signal head, which work on the public tree and need no beliefs."""
