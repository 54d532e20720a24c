"""The constants that steer the search, each with its reason. None depends on the model's units.

Lengths are in healing lengths ξ, wave numbers in the grains' own q, curvatures in the typical F″, and energies in the
typical γ: see physics/scales.py. Work is the points of each iteration's grid, summed; a core does some 10⁸ a second.
"""

# The free slab.
BLEND_WIDTH = 0.8  # ξ; about that of a real boundary, so that the correction is small
CLAMP_DEPTH = 2  # ξ; a disturbance dies away within it
CLAMP_HEIGHT = 1.5  # F″; it must exceed −min F″, and a stiffer one costs iterations
UNBLENDED = 1e-3  # of the energy that the grid loses anyway: the weakest waves, which cost time at every step
FAINT = 1e-3  # of the strongest amplitude: weaker waves play no part in a start, or in telling grains apart
TURNING_OVERLAP = 0.06  # of the blend's width, over which a translation strains the core; it gave the fewest iterations
LARGEST_TURN = 0.5  # radians of a leading wave in one step, within which a chord follows its arc

# The first grids.
FIRST_LENGTH = 7  # ξ; the shortest slab that has room for a core, its tails and the clamps
FINAL_LENGTH = 4  # times that; the grains' own waves are chosen for it, since their error grows with L
GRAINS_SHARE = 0.05  # of the accuracy, for the grains' waves that a first grid leaves out
CORE_IN_PLANE = 0.1  # ξ, over which harmonics of every direction count; refinement finds those that do
CORE_IN_X = 1.5  # the same along x, where aliasing makes the error erratic, and more slices are cheap
BEYOND_SHELL = 1.05  # a shell of harmonics is smeared in the core
LEAST_NYQUIST, SOFT_NYQUIST = 2.5, 1.6  # q, and the fastest soft wave; below, strong harmonics alias onto soft waves
SMALL_BALL, AMPLE_BALL = 30, 3  # modes that cost only overhead; they reach to so many q, as an instability's force does
LARGEST_BALL = 5000  # modes; a larger cell is sparse enough to be searched like a quasiperiodic plane
STARTING_TERMS = 4, 4, 4, 3, 2, 1, 1  # by d: the sums of so many leading waves stay within a few hundred modes
FINEST_START = 1e-4  # γ; beyond it an anchored run leaves the choice to refinement, which knows better
AMPLE_DEGREE = 1e-7  # γ; the error of a degree that leads to the same state as any higher one

# The race.
STARTS, DOUBLINGS = (4, 16), (3, 2)  # in a cell, alone and among larger ones; in the right one, a fifth or more win
UNSEEN = 0.17  # a cell's starts double while this share would find a new γ: not after four that agree
DOUBLING_WORK = 2.5e7, 1.2e8  # in one period: so little doubles in any case, and more would take over a few seconds
TRANSLATED = 12  # starts of one period, after which every other one is molten: translations find more at first
HOPEFUL = 0.1  # of the lowest γ: no cell whose own lowest was further above it has been seen to win
MOLTEN_LAYER = 4, 10  # 1/q, its half-width: thinner ones return to the plain state, and thicker ones freeze in faults
MOLTEN_NOISE, MOLTEN_SOFTNESS = 1.5, 0.05  # of the grains' amplitude, and F″: it freezes before they grow in
THICKEST = 20  # 1/q, beyond ξ: a reconstruction is one or two unit cells thick, and anything thicker is a third grain
DISTURBANCE = 0.05  # of the grains' amplitude; enough to break a blend's symmetry
COARSE_ACCURACY = 0.05, 0.002  # γ, for the modes of the first round: in one period, and where there are larger cells
SHORTEST = 5.5  # ξ; a slab that ranks thin cores to a percent. The first start lengthens it where the tails need that
COARSE_DENSITY = 6  # points a mode of a periodic cell: only products of four of its fastest waves then alias
ROUGH = 0.3  # γ; the error that a descent aims at in the first round, which leaves γ a few percent high
SCOUTING = 0.05  # of γ; the first start refines the race's grid to it, or a low angle would be ranked on noise
RANKING = 1e-3, 1e-2  # γ; the ranking follows the accuracy between these
CLOSE = 0.01  # of the lowest γ: a state within it is refined until its own is good to the ranking's least error
SAME_SIGNATURE, SAME_GAMMA = 0.1, 2e-3  # one state varies so much with its place on a grid; others differ by 0.2 to 2
RECONSTRUCTED = 1e-4  # of the grains' variance times ξ: a mode with less has no part in the least cell
LISTED = 4, 32  # states that are ranked though they cannot win: one for every four starts, within these
HELD_BYTES = 2**26  # a rank, for fields; any other is made again. Teams exchange none above an eighth of it
STARTS_A_TEAM = 24  # between checkpoints

# Descents.
STRETCH = 12  # iterations, in which even a long slab's elastic modes lose a fair part of what they have to lose
PACE = {"lbfgs": 1, "aa-bpg": 3}  # iterations for the progress of one of L-BFGS
FREE_SLACK = 0.05  # of the error: the fall in a stretch at which to stop
ANCHORED_SLACK = 0.005  # since such a run goes all the way anyway
NEXT_ERROR = 0.1  # of a grid's error: what to expect of the next one
FIRST_ERROR = 300  # times the accuracy: what to expect of anchored modes that no refinement has chosen
RESIDUAL = 6e-8  # F″ times the grains' amplitude; an open tolerance, which then is near an anchored run's 1e-8
POLISH_WORK = 8e6  # takes a small boundary to that tolerance, and is not felt on a large one
PATIENCE = 300  # iterations without progress, which only rounding explains
GLANCE_STEPS = 40  # show a plain saddle, or where a start is heading
SADDLE = 3e-6, 3e-4  # F″; a negative curvature that counts in a converged state, and in a coarse one
MOST_SADDLES = 12  # a start that meets more is going round in circles
FAR = 5  # times the accuracy: several grids are to come, so a glance at the stability pays

# The error estimate. These were set on the tables of benchmarks/, which also have cases that had no say.
SAFETY = 3.0  # on what one more shell, or one more stretch, takes off γ
USUAL_FACTOR = 6.0  # from the gain to the error, where that is plainly too large to be worth measuring
DRIFT = 1.5  # on that factor where the spectrum has a long tail, since it creeps up from grid to grid
MEMORY = 0.95  # of the last factor, while the gain falls slowly: a dip is then noise
RESPONSES = 0.5, 6.0  # γ's fall over the gain that was taken; anything else had another cause
SETTLED_MODES, STEADY_FROM = 250, 1000  # modes, from which the error in x, and then the factor, change little
PROBE_STEPS = 6, 60  # the stiff modes have answered after the first; beyond the second a probe costs a descent
SHELL = 0.75  # q; the next shell of harmonics is no further away
SAMPLE_SPACING = 1.2  # over the fastest soft wave number: products of four waves are the first to pass for slow ones
PAIRS_A_MODE, CANDIDATES_A_MODE = 24, 5  # screening then costs a few iterations
MIXED_AMPLITUDE = 0.02  # of the strongest wave: a guess at the modes that a blend lacks
LARGE_FIELD = 1_000_000  # coefficients; beyond it a probe is slow, and widens least
LEAST_WIDENING = 0.15  # the share of further modes that a probe may always take
ROUNDING = 1e-10  # γ; what is left of it in a sum over the slab
LENGTH_SAFETY = 1.5  # a compliant core makes a spring's tail longer than its pull says
SLOWEST_TAIL, FASTEST_TAIL = 0.1, 3  # powers of L; a pull that does not fade must end, and a fast one may slow
RISING_TAIL = 0.5  # the power of L for a kernel like |k − q|^1.5; a smoother one settles sooner
UNSETTLED = 0.25  # of γ: what such a kernel may leave beyond a first slab, until a second has been seen

# Refinement.
PART = 0.28  # of the accuracy; x, the modes and L may each take this, which leaves room for the small parts
FEW_MODES = 100  # may always be added, since so few cost only overhead
WIDENING = 0.3, 1, 2  # further modes over the kept ones: the least worth a level, the usual, and the most in a last one
AIM, SLOWEST_POWER = 0.85, 0.4  # of the error that would just do; a lower power of the modes is no trend yet
LENGTHENING, USUAL_TAIL = (1.25, 1.8), 5  # the range of a step in L, and the power of a low angle's tail over one
LONGEST = 150  # ξ; enough for a tilt of 1°
ALIASING_SHARE = 0.1  # of the accuracy; a descent gains on false products, so they must be well below it
DENSITIES, LARGEST_LATTICE = (6, 24), 2000  # points a mode: the range of a first lattice, and the limit of any
MOST_WORK = 1e10  # at which a run with an open accuracy stops refining: one or two minutes by the clock
FORECAST_WORK = 2e8  # a shorter level is over before its forecast is read

# Checks.
RUNAWAY = 1e3  # F″ times the grains' variance: no other phase has an energy density so far below theirs
GRAIN_STRETCH = 0.3, 0.9  # of L: away from the core and the wall
UNLIKE = 0.25  # of the grains' amplitude: a misfit that the tail of a sound boundary hardly reaches
DECAY_GAIN = 0.01  # of γ; a strained grain may show so much of a gain by where the stretch cuts it
VANISHING_GAMMA = 0.01  # γ; the floor of a relative accuracy
NO_GAMMA = 2e-4  # γ; what a coarse grid leaves of a boundary that has healed
CLEARANCE = 0.25  # of L, between an anchored interface and a wall
PATCHY_BEAT = 0.1  # 1/ξ; screening takes a slower wave for ten times stiffer than it is, or more
HOPELESS_BEAT = 0.03  # 1/ξ; a slower one needs a slab and modes beyond the work of an open accuracy
DROWNED = 0.7  # of how far γ may fall as a patchwork; a smaller error of the grid would hardly narrow the bar
PATCHY_WAVE = 8  # q; a longer coincidence wave, as beyond Σ29, is too weak to lock the grains
