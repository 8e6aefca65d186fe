"""The model of Zhou and Gu (2018), doi:10.11916/j.issn.1005-9113.16169."""
