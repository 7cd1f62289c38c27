"""Safe re-solving on a real deck: a team's policy goes in, and a better one comes out."""
