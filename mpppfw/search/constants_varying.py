MOST_SUBJECTS = 2000  # the search runs on a sample of this size, and the rest follow it
START_GROUPS = 12  # more than are likely, since merging is easier than splitting
SUBJECTS_A_GROUP = 4  # the fewest in a group of the start
MERGES = 2  # tried from each level, of the likeliest
SPLITS = 3  # likewise; their gains are harder to foresee
LEVEL_STEPS = 30  # a move that takes longer is creeping
STILL = 0.2  # nats; a move that gains less in a step has arrived
HOPE = 4  # a move may yet gain this many times its last step
BETTER = 1.0  # nats; a smaller gain is not worth exploring from again
CLEARLY_BETTER = 10.0  # nats; after such a merge no other is tried, and so far behind a level is given up
CLUSTER_DOUBT = 3.0  # nats that each further cluster must gain, since no real cloud is quite Gaussian
FIRST_DOUBT = (
    8.0  # more nats that the second must gain: the traits were chosen to show the subjects' differences
)
