"""Learners of the coordinator, which walk the team's beliefs."""
