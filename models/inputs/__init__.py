"""What each model is built from, and how large it may be. Nothing here needs a solver."""
