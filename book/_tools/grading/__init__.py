"""The steps of `make grade`: find, read, restore, run and score notebooks, then report on them."""
