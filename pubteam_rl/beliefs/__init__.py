"""One side's beliefs and steps, and the walk over them."""
