"""The formats that can be written, by suffix."""

INSTANCE_SUFFIXES = (".csv", ".json")
RESULT_SUFFIXES = (".csv", ".xlsx", ".html", ".json")
CHART_SUFFIXES = (".png", ".svg", ".pdf")
REPLAY_SUFFIXES = (".html", ".json")
