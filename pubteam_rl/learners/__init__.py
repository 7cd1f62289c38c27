"""Deep CFR, NFSP, and the heads and memories that they share."""
