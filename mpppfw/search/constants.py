"""Every constant of the search, with its reason. None of them changes the model."""

# The sketch.
LEAST_POOLED_LEVEL = 0.3  # the scoring step divides by the pooled surface, which must not be near zero
TYPICAL_CLUSTERS = 8  # the prior's damping is set before the number of clusters is known
NOISE_PRIOR_EVENTS = 30  # a subject with fewer events says little about its own noise
HUGE_SKETCH = 5_000_000  # numbers; more are held in single precision, and made one channel at a time
CROWDING = 10  # how fast the gain of joining a tiny cluster fades, since not everyone can join at once
LEAST_REMAINDER = 0.25  # of a cluster once one member is left out; it caps that member's correction

# Cutting a group in two.
STICK_COST = 5.0  # nats that one more cluster costs in the weights, roughly
LABELS_SAVED = 1.3  # scales the cost of labels that a merge saves, where clusters overlap
POWER_STEPS = 12  # enough for a leading direction, which is refined anyway
CUT_REFINEMENTS = 4  # two-means rarely moves after this many
MOST_OUTLIERS = 30  # more than these show in the leading direction
OUTLIER_SEEDS = 6  # the farthest point alone may be mere noise

# The start.
START_SWEEPS = 12  # of reassignment; the loop does the rest
SWEEPS_BETWEEN_CUTS = 4  # enough to mend the edges of a cut
START_SUBJECTS = 1500  # a sample of this size shows the groups, and the rest follow it
START_SUBJECTS_A_CLUSTER = 20  # the sample grows, so that a high truncation can be filled
HOPEFUL_CUT = 0.1  # a cut this promising is made, since further cuts may make it pay
SURE_MERGE = 1.6  # a less promising merge is left for the full ELBO to decide
FEW_EVENTS = 100  # below this, the sketch's noise has heavy tails
CROWD = 200  # subjects, from which principal components are reliable
CROWD_DIRECTIONS = 10  # few enough that heavy-tailed noise forms no group
CROWD_GROUPS = 16  # more than are likely, since merging is easier than splitting
GROWTH_STEPS = 3  # iterations after a round of splits, where subjects have windows; most have moved by then
REFILLS = 2  # attempts to fill a fixed number of clusters that the loop keeps emptying

# Proposing moves. A promise is the estimated gain over the estimated cost, so 1 breaks even.
INERTIA = 0.3  # all subjects move at once, so without it pairs would swap places for ever
TRACE = 0.02  # smaller responsibilities would only slow the fits down
SWAP_PARTS = 3  # of each kind, since the pairs multiply
TINY_CLUSTER = 4  # subjects; such a cluster fits its members too well to attract any one other
LARGE_CLUSTER = 300  # subjects; such a cluster hardly leans towards any one member
UNDERSTATED = 0.36  # the sketch may see only this share of a cluster's lean towards a member
HELD = 0.95  # below this responsibility, the loop can move a subject by itself
MOVES_AT_ONCE = 3  # their blocks share a batch, which keeps the threads busy
POLISHING_ROUNDS = 3  # later rounds hardly ever gain
CLOSE_CALLS = 5  # in each round, since each costs an iteration
SAME_MOVE = 0.25  # two moves are the same if their subjects differ by less than this share

# At effort 1. Each further level of effort loosens these.
LEAST_PROMISE = 0.45  # the estimates can be wrong by a factor of two
SPLITS_ANYWAY = 2  # the sketch underrates faint differences
SECESSIONS = 2  # where subjects have few events, noise alone suggests one for every cluster
FAILURES = 9  # in a row, after which the less promising moves are not worth their time
OPTIMISM = 1.5  # a trial may yet gain this many times what it gained lately

# Trying moves.
TRIAL_SLACK = 0.6  # nats; a trial need not be as exact as the final fit
TRIAL_STEPS = 40  # a trial that takes longer is creeping
PROGRESS_STEPS = 2  # one step alone can fall by chance
WORTHWHILE = 0.2  # nats; a smaller gain is within the loop's own slack
CLOSE = 8.0  # nats; a smaller difference is decided only after both sides have converged

# The paper's random starts. Each draws from these ranges on a log scale: the best point varies.
START_EVENNESS = (10.0, 300.0)  # the Dirichlet parameter of a subject's responsibilities
START_SMOOTHING = (1.0, 6.0)  # the first η, as a multiple of that of all subjects pooled
SLOW_ITERATIONS = 12  # the clusters have formed by then, and the paper's update of η would creep on for long

# Large crowds.
LARGE_CROWD = 2000  # subjects, from which iterations cost more than anything else
CROWD_SAMPLE = 4000  # subjects, enough to show the groups in a few directions
CROWD_SLACK = 0.1  # nats for each cluster, as TRIAL_SLACK
CROWD_PROGRESS = 1.0  # nats; once a step gains less, rounding and overshooting are in the way
ROUNDED_BELOW = (0.02, 0.5)  # the least costs about 0.2 nats in all, however many subjects there are
GAIN_FOR_ROUNDING = 1000.0  # nats a step; the more the loop still gains, the coarser it may round
LIKELY = 0.9  # a less promising merge or deletion waits for a full trial
WITHERING = 0.7  # a new cluster that keeps less of its size in one step is dying

# Members that vary.
MOST_SUBJECTS = 2000  # the search runs on a sample of this size, and the rest follow it
CREEP = 5e-4  # nats a subject; cuts through a larger crowd gain less than this for hundreds of steps
START_GROUPS = 12  # more than are likely, since merging is easier than splitting
SUBJECTS_A_GROUP = 4  # the fewest in a group of the start
MERGES = 2  # tried from each level, of the likeliest
SPLITS = 3  # likewise; their gains are harder to foresee
LEVEL_STEPS = 30  # a move that takes longer is creeping
STILL = 0.2  # nats; a move that gains less in a step has arrived
HOPE = 4  # a move may yet gain this many times its last step
BETTER = 1.0  # nats; a smaller gain is not worth exploring from again
CLEARLY_BETTER = 10.0  # nats; after such a merge no other is tried, and so far behind a level is given up
PASSED = 5.0  # nats; a merge that gains this much is on the way to fewer clusters, and need not converge
ROUGH = 3.0  # nats; it stops once a step gains less
SAME_PARTITION = 0.1  # two partitions lead to one state if no cluster differs by this share
HELD_STEPS = 5  # the shared spread has shrunk to fit fixed groups by then

# The number of groups among members that vary.
CLUSTER_DOUBT = 1 / 60  # nats a subject that each cluster must gain: a real cloud's misfit grows with them
FIRST_DOUBT = 8.0  # more nats for the second cluster, since the traits were chosen to show differences
OVERRULING = 5.0  # nats by which an island, judged alone, must be one cloud to overrule the search of all
