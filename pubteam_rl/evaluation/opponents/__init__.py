"""Reference opponents for the card games. They share nothing with the learners."""
