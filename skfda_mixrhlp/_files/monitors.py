"""What a monitor has learned, beside its model."""

from dataclasses import replace

import numpy as np

from .._engine.monitoring import (
    N_FAMILIES,
    N_SIGNS,
    N_VIEWS,
    N_ZONES,
    SHAPES,
    Blend,
    Calibration,
    Frame,
    Judge,
    Lens,
    Lesson,
    Norm,
    Ruler,
    Sensors,
    Watcher,
)
from .._engine.paper import (
    Fit,
    Parameters,
    varying_channels,
    with_constant_channels,
    without_constant_channels,
)
from .errors import require
from .reader import Reader
from .writer import Writer

_MOST_WIDTHS = (
    12  # a lens has some thousands of cells, and the kernel pads by its widest
)
_LEAST_STEP = 1e-4  # and so many cells must fit in memory


def aligning_fit(fit: Fit, lesson: Lesson) -> Fit:
    """Return the refit that aligns a monitor's cycles, to be stored as any mixture."""
    judge = lesson.judge
    return replace(
        fit, parameters=with_constant_channels(judge.mixture, judge.sensors.is_live)
    )


def write_lesson(writer: Writer, lesson: Lesson) -> None:
    """Store all but the mixture."""
    judge, watcher, n_set_aside = lesson
    rulers = {
        "group_ruler": judge.group_ruler,
        "view_ruler": judge.view_ruler,
        "finding_ruler": judge.finding_ruler,
        "watch_ruler": watcher.ruler,
    }
    writer.put(
        monitor_tick=judge.frames[0].tick,
        monitor_set_aside=n_set_aside,
        sensor_ranges=judge.sensors.ranges,
        sensor_limits=judge.sensors.limits,
        sensor_usual=judge.sensors.usual,
        lens_step=judge.lens.step,
        lens_densities=judge.lens.densities,
        lens_thresholds=judge.lens.thresholds,
        lens_shares=judge.lens.usual_shares,
        blend_centres=judge.blend.centres,
        blend_spreads=judge.blend.spreads,
        blend_squares=judge.usual_squares,
        blend_examples=judge.blend.examples,
        watch_jitters=watcher.jitters,
        watch_sizes=watcher.sizes,
        **{name: [own.centres, own.spreads] for name, own in rulers.items()},
    )
    for frame, norm, counts in zip(
        judge.frames, judge.norms, judge.usual_counts, strict=True
    ):
        writer.append(
            frame_n_spans=len(frame.segment_regimes),
            frame_marks=frame.boundaries,
            frame_leaders=frame.segment_regimes,
            frame_grains=frame.grains,
            frame_links=frame.links,
            norm_cycles=norm.counts,
            norm_centres=norm.centres,
            norm_spreads=norm.spreads,
            norm_readings=counts,
        )
    for own in judge.calibration, judge.finding_calibration, watcher.calibration:
        writer.append(
            calibration_scores=own.scores,
            calibration_p_values=own.p_values,
            calibration_tail=own.tail,
        )


def read_lesson(reader: Reader, fit: Fit) -> Lesson:
    """Undo `write_lesson`, given the `aligning_fit`. No kernel checks its bounds."""
    is_live, mixture = (
        varying_channels(fit.parameters),
        without_constant_channels(fit.parameters),
    )
    n_live, tick = mixture.n_channels, float(reader.positive("monitor_tick", None))
    sensors = Sensors(
        fit.scaling,
        is_live,
        reader.part("sensor_ranges", None, 3, len(is_live)),
        reader.positive("sensor_limits", None, 4, len(is_live)),
        reader.part("sensor_usual", None, 4, len(is_live)),
    )
    frames = [
        _read_frame(reader, mixture, k, tick) for k in range(mixture.n_components)
    ]
    sizes = list(enumerate(frame.layout.shape[1] for frame in frames))
    lens = _read_lens(reader, mixture)
    groups, n_examples = lens.groups(), len(reader.whole("blend_examples"))
    require(
        0 < n_examples <= len(reader.whole("calibration_scores").T),
        "blend_examples must hold some of the calibration cycles",
    )
    judge = Judge(
        mixture,
        sensors,
        frames,
        [
            Norm(
                reader.between(0, np.inf, "norm_cycles", *size),
                reader.part("norm_centres", *size),
                reader.positive("norm_spreads", *size),
            )
            for size in sizes
        ],
        [reader.positive("norm_readings", *size) for size in sizes],
        lens,
        Blend(
            reader.part("blend_centres", None, len(groups)),
            reader.between(0, np.inf, "blend_spreads", None, len(groups)),
            reader.part("blend_examples", None, n_examples, len(groups)),
        ),
        reader.between(0, np.inf, "blend_squares", None, len(groups)),
        _read_ruler(reader, "group_ruler", int(groups[-1]) + 1),
        _read_ruler(reader, "view_ruler", N_VIEWS),
        _read_ruler(reader, "finding_ruler", N_VIEWS),
        _read_calibration(reader, 0),
        _read_calibration(reader, 1),
    )
    n_places = sum(len(frame.segment_regimes) for frame in frames)
    watcher = Watcher(
        reader.between(0, np.inf, "watch_jitters", None, n_places, n_live),
        reader.positive("watch_sizes", None, n_places, N_SIGNS, n_live),
        _read_ruler(reader, "watch_ruler", N_FAMILIES),
        _read_calibration(reader, 2),
    )
    return Lesson(judge, watcher, reader.count("monitor_set_aside", None, 0))


def _read_frame(reader: Reader, mixture: Parameters, k: int, tick: float) -> Frame:
    n_spans, n_live = reader.count("frame_n_spans", k), mixture.n_channels
    boundaries = reader.between(-1, 1, "frame_marks", k, n_spans - 1)
    require((np.diff(boundaries) >= 0).all(), "frame_marks must ascend")
    return Frame(
        mixture.component(k),
        boundaries,
        reader.between(0, mixture.n_regimes[k] - 1, "frame_leaders", k, n_spans),
        tick,
        reader.positive("frame_grains", k, n_live),
        reader.part("frame_links", k, n_live, n_live),
    )


def _read_lens(reader: Reader, mixture: Parameters) -> Lens:
    _, n_widths, _, n_thresholds = reader.whole("lens_thresholds").shape
    require(
        0 < n_widths <= _MOST_WIDTHS and n_thresholds > 0,
        "lens_thresholds has a wrong shape",
    )
    first, last = (mixture.n_channels, n_widths), (len(SHAPES), n_thresholds)
    return Lens(
        float(reader.between(_LEAST_STEP, np.inf, "lens_step", None)),
        mixture.timing.is_complete,
        reader.between(0, 1, "lens_densities", None, mixture.n_channels),
        reader.part("lens_thresholds", None, *first, *last),
        reader.between(0, 1 + 1e-9, "lens_shares", None, *first, N_ZONES, *last),
    )


def _read_ruler(reader: Reader, name: str, size: int) -> Ruler:
    return Ruler(reader.part(name, 0, size), reader.positive(name, 1, size))


def _read_calibration(reader: Reader, row: int) -> Calibration:
    size = reader.whole("calibration_scores").shape[1]
    scores = reader.part("calibration_scores", row, size)
    p_values = reader.positive("calibration_p_values", row, size)
    require((np.diff(scores) >= 0).all(), "calibration_scores must ascend")
    require(
        size > 1 and p_values[0] == 1 and (np.diff(p_values) <= 0).all(),
        "calibration_p_values must descend from 1",
    )
    return Calibration(
        scores, p_values, float(reader.positive("calibration_tail", row))
    )
