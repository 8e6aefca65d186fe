"""The paper's heuristics, MACDE, DE and CSH, and their operators (doi:10.11916/j.issn.1005-9113.16169)."""
