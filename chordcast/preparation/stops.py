STOPPED = ("stopped", "Its latest run of zeros is too long for chance, so it is taken to have stopped selling.")
