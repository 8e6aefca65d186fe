"""What each piece of work is taken to cost, in units of about 10 ns.

Searches count their work, so that a run without a time limit repeats exactly. With a limit they also read the
clock: to stop, and to cool before the end. These costs set how fairly activities share a core and how often a run
can stop. No bound depends on them. The kernels count their own inner loops; here is what Python spends around them.
"""

SLICE = 300_000  # the most that a kernel does in one call: the clock and Ctrl-C are heard between calls
ANNEALING_SLICE = 200_000  # less, as the temperature falls only between calls
ITERATION = 100_000  # of the method `search`: about a millisecond

CALL = 1000  # of a kernel, with few arrays
LARGE_CALL = 2000  # with many arrays, or with results to copy
PRICING_A_FAMILY = 100  # by the evaluator
FIRST_PREFIX_A_FAMILY = 80  # Moore and Hodgson's rule

LOADING_A_SUBSET = 1500  # before it is sequenced
BOUNDING_SUBSETS = 3000  # one call for many of them
BOUNDING_A_SUBSET = 100
STAGE = 3  # of the finishing-order bound, which has 2 ** members of them
LOOKING_UP_A_SHAPE = 600
LISTING_NEIGHBOURS = 8000  # of one subset
NEIGHBOUR = 150
RANKING_A_SUBSET = 15

ARRAY_BLOCK = 10_000  # a dozen numpy operations, beside one unit for each cell
NEW_TREE = 30_000  # of choices, beside half a unit for each cell
TAKING_A_CHOICE = 3000
NEW_ORDERING = 10_000
