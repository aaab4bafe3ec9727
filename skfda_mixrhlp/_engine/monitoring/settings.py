"""The monitor's tuning. A model file holds its own, so the defaults may be retuned."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MonitorSettings:
    """Every number that decides how a cycle is measured, scored or learnt from.

    A channel's *roughness* is the usual absolute difference between successive errors.
    """

    # Whether finer readings are thinned to the training step, and what a gap hides is
    # left unmeasured.
    allows_for_logger: bool = True

    # Phases are cut into parts, in which a bump or a burst of noise shows better.
    part_readings: float = 8.0  # the fewest in which a roughness shows
    most_parts: int = 24  # of a cycle
    resolution: float = 0.15  # of a roughness: a smaller difference means nothing
    caps_roughness: bool = True  # at the readings' own, which a jumping path exceeds
    spike_height: float = 10.0  # roughnesses from both neighbours; noise stays below
    linked_share: float = 0.3  # of a channel's variance, that the others must explain
    link_ridge: float = 0.02  # of each variance, for channels that nearly coincide

    # Local shapes are measured in zones of the cycle.
    n_zones: int = 4  # more would place a finding better, and suffer more from shifts
    zone_parts: int = 4  # over which a zone fades into the next; 1 gives sharp edges
    has_zone_extremes: bool = False  # they jump when a step crosses an edge
    n_thresholds: int = 4  # of each filter's response
    most_cells: int = 2048  # of the longest training cycle; more readings are averaged
    longest_cycle: int = 4  # times that cycle; a longer one's duration says enough
    zone_coverage: float = 0.9  # the share of its usual readings that a zone needs
    least_size: float = 1e-3  # of a channel's spread: sizes compare by ratio above it
    least_share_spread: float = 0.02  # a share jumps as a plateau crosses a threshold

    # Sensors. Times are shares of the longest training cycle.
    fill_distance: float = 5.0  # ranges of a channel, from which -9999 is no reading
    stuck_time: float = 0.05
    silent_time: float = 0.4  # longer, since a gap in a recording is ordinary
    fewest_repeats: int = 6  # of a stuck sensor; rounding alone repeats a few readings
    sensor_strength: float = 12.0  # standard deviations; no good cycle strays so far

    # What is expected.
    ridge: float = 0.007  # of the total variance: a weaker pattern is taken for noise
    n_imputations: int = 6  # rounds in which the reconstruction fills in gaps
    most_examples: int = 256  # more add little, and their cost grows as their square
    skip_spread: float = 0.1  # a phase that was never skipped is then off by 10

    # The score.
    total_weight: float = 0.8  # the cycle's length says less of a cause than a phase's
    most_loudness: float = 1.7  # or a gross fault would excuse itself as noise
    norm_order: int = 6  # one strong finding on phases leads, and weak ones add up
    # Normal measures give a view of phases a spread of about 0.4. More means that
    # alignment is unsteady, and then the view must show more to count.
    handicap: float = 5.0
    most_handicap: float = 2.5

    # The order of findings. Any fault disturbs local shapes, so they count for less.
    puts_causes_first: bool = True  # see causes.py; files of format 3 go by strength
    shape_weight: float = 0.4
    share_weight: float = 0.5  # a share of time is the hardest finding to check
    clear_strength: float = 3.0  # the strength from which a cause explains symptoms

    # Training cycles that are odd.
    rare_share: float = 0.05  # what a larger share of them show is taken as good
    suspect_score: float = 3.5  # from which a cycle does not show what is usual
    kind_distance: float = 1.1  # of an odd kind, in the reach of 90% of the others
    kind_separation: float = 2.5  # between their medians, in the sum of both spreads
    false_discoveries: float = 0.01  # good cycles expected among those set aside

    # In service.
    n_recent: int = 9  # cycles, whose median is expected of the next
    most_rows: int = 200  # cycles that show how far the next strays from that median
    refit_interval: int = 40  # cycles
    most_verdicts: int = 1000  # cycles whose verdict is remembered
    most_pictured: int = 50  # alarms whose usual band is remembered
    most_exemplars: int = 32  # good ones, and as many faulty ones
    noise_score: float = 1.5  # spreads, within which a departure says nothing of a kind
    set_aside_tolerance: float = 0.45  # see `Exemplar`; nobody has vouched for those
    confirmed_tolerance: float = 0.8
    realign_interval: int = 20  # cycles
    drift_windows: tuple[int, ...] = (5, 10, 20, 40)  # cycles
    drift_level: float = 3e-4  # of one look; a steady run has hundreds

    # Running cycles.
    ewma_spans: tuple[int, ...] = (4, 16, 64)  # in readings
    ewma_clip: float = 3.0  # spreads, so that one bad reading moves a mean little
    exit_probability: float = 1e-3  # of leaving a regime from any cell, at each step
    skip_probability: float = 1e-2  # of then passing over the next regime
    fastest_pace: float = 0.7  # cells in a step of the filter, on average
    most_gap_steps: int = 64  # across one gap; by then any cell can be reached
    longest_gap: float = 5.0  # in steps; a change within a longer one has no known time
    sure_probability: float = 0.99  # one bad reading makes no later phase so likely
