"""What all tables share: finding one, choosing its rows, and accounting for the rest."""
