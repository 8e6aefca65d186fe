"""The tables of a small shift, each as one text with | between its rows."""

from saving import file

from qualrun import read

RECIPES = "Recipe,Process time (min),Setup (min),Qual-run (min),Threshold|A,60,10,45,none|B,40,10,45,none"
START = "2026-03-02 06:00"
TWO = "Lot,Recipe|L1,A|L2,B"


def fab(recipes=RECIPES, reader=read, **options):
    return reader(file(recipes), **{key: file(v) if "|" in str(v) else v for key, v in options.items()})


def shift(recipes=RECIPES, **options):
    return fab(recipes, **{"start_at": START, "lots": TWO, "machines": "Tool|T1|T2"} | options)
