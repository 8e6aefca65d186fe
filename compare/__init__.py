"""The table of methods, certification, studies, statistics, plots and reports."""
