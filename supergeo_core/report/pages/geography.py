"""The arms on a map, and how much of control borders on treatment."""

import contextlib
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from supergeo_core.arrays import Bools, Floats
from supergeo_core.assignment import Assignment
from supergeo_core.design import CONTROL
from supergeo_core.formatting import count, percent, quoted
from supergeo_core.reading import Places
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, GREY, INK, ORANGE, RULE, Chart
from supergeo_core.report.pages.layout import Section

_COLORS = (BLUE, ORANGE, "#2f8f6b", "#8a4fa3", INK)
_MARKERS = "o^sDv"
# Shares of the map's width: how near two outlines must come to touch, and the detail drawn.
_TOUCHING, _DETAIL = 2e-4, 2e-3
# More geos than this are drawn as one picture, since a shape for each would take megabytes.
_MOST_DRAWN, _REMOTE = 4_000, 0.01


def section(assignment: Assignment, places: Places) -> Section:
    arm = dict(zip(assignment.geos, assignment.arms, strict=True))
    shapes = _projected(places)
    geos = list(shapes)
    treated = np.array([arm[geo] != CONTROL for geo in geos])
    bordering = borders_on(shapes, treated, are_points=places.are_points)
    text = (
        f"{int(bordering.sum()):,} of the {count(int((~treated).sum()), 'control geo')} on the "
        "map border on a treated geo"
    )
    if design := assignment.design:
        sizes = dict(zip(design.geos, design.pretest_response, strict=True))
        sizes |= {each.geo: each.response for each in design.fixed}
        size = np.abs([sizes[geo] for geo in geos])
        text += f", with {percent(size @ bordering / (size @ ~treated or 1.0))} of their response"
    text += ". Advertising that spills over a border makes the effect look smaller."
    zone_of = assignment.design.zones if assignment.design else {}
    text += " Flows correct for that, and zones or same_arm keep neighbours together."
    if places.are_points:
        text += " Two points count as neighbours if no other lies in the circle between them."
    if missing := [geo for geo in arm if geo not in shapes]:
        text += f" The map lacks {count(len(missing), 'geo')}: {quoted(missing)}."

    is_dense = len(geos) > _MOST_DRAWN
    has_spokes = bool(zone_of) and not is_dense

    def draw(axes: Axes) -> None:
        looks = [*zip(assignment.cells, _COLORS, _MARKERS, strict=False), (CONTROL, RULE, "o")]
        for name, color, marker in looks:
            rings = [ring for geo in geos if arm[geo] == name for ring in shapes[geo]]
            points = np.array([r.mean(axis=0) for r in rings if places.are_points]).reshape(-1, 2)
            label = canvas.clipped(name, 12).lstrip("_")
            if is_dense:
                # The legend keeps a marker of the usual size.
                color = GREY if name == CONTROL else color
                axes.plot(*points.T, marker, color=color, ms=0.6, mew=0, rasterized=True)
                points = points[:0]
            axes.plot(*points.T, marker, color=color, mec=GREY, mew=0.4, label=label)
            if not places.are_points:
                outlines = [_coarse(ring) for ring in rings]
                areas = PolyCollection(outlines, fc=color, ec="white", lw=0 if is_dense else 0.3)
                areas.set_rasterized(is_dense)
                axes.add_collection(areas)
        if has_spokes:
            lines = LineCollection(_spokes(shapes, zone_of), color=INK, lw=0.6, alpha=0.6, zorder=1)
            axes.add_collection(lines)
        axes.autoscale_view()
        axes.set_aspect("equal", adjustable="datalim")
        axes.axis("off")
        canvas.legend(axes)

    caption = "North is up." + " Lines join the geos of a zone to its centre." * has_spokes
    charts = [Chart("Map of the arms", caption, draw, 3.4)]
    # A few remote geos, such as Alaska's, leave little room for the rest.
    corners = np.array([rings[0][0] for rings in shapes.values()])
    low, high = np.quantile(corners, [_REMOTE, 1 - _REMOTE], axis=0)
    if is_dense and 0 < np.prod(high - low) < np.prod(np.ptp(corners, axis=0)) / 3:

        def draw_closer(axes: Axes) -> None:
            draw(axes)
            across, up = np.transpose([low - 0.12 * (high - low), high + 0.12 * (high - low)])
            axes.set(xlim=across, ylim=up, adjustable="box")

        charts.append(Chart("A closer view", "Remote geos are cut off.", draw_closer, 3.4))
    return Section("Where the arms are", text, charts)


def _spokes(shapes: dict[str, list[Floats]], zone_of: dict[str, str]) -> list[Floats]:
    """For each zone, one line that goes from its centre to each of its geos and back."""
    members: dict[str, list[Floats]] = {}
    for geo in (geo for geo in shapes if geo in zone_of):
        members.setdefault(zone_of[geo], []).append(np.vstack(shapes[geo]).mean(axis=0))
    return [
        np.array([end for point in points for end in (centre, point)])
        for points in members.values()
        for centre in [np.mean(points, axis=0)]
    ]


def _projected(places: Places) -> dict[str, list[Floats]]:
    """Flattened about the middle latitude, unless they already are, onto a map of width 1."""
    every = np.vstack([ring for rings in places.outlines.values() for ring in rings])
    is_degrees = np.abs(every[:, 1]).max() <= 90
    scale = np.array([math.cos(math.radians(every[:, 1].mean())) if is_degrees else 1.0, 1.0])
    scale /= np.ptp(every * scale, axis=0).max() or 1.0
    return {geo: [ring * scale for ring in rings] for geo, rings in places.outlines.items()}


def _coarse(ring: Floats) -> Floats:
    cells = (ring / _DETAIL).round()
    return ring[np.r_[True, np.diff(cells, axis=0).any(axis=1)]]


def borders_on(shapes: dict[str, list[Floats]], treated: Bools, *, are_points: bool) -> Bools:
    """The untreated geos that touch a treated one."""
    from scipy.spatial import Delaunay, KDTree, QhullError

    outlines = [np.vstack(rings) for rings in shapes.values()]
    if not treated.any() or treated.all():
        return np.zeros(len(treated), dtype=bool)
    if not are_points:
        tree = KDTree(
            np.vstack(
                [
                    _dense(r)
                    for rings, t in zip(shapes.values(), treated, strict=True)
                    if t
                    for r in rings
                ]
            )
        )
        near = [
            tree.query(
                np.vstack([_dense(ring) for ring in rings]), distance_upper_bound=2 * _TOUCHING
            )[0]
            for rings in shapes.values()
        ]
        touching: Bools = ~treated & np.array([np.isfinite(each).any() for each in near])
        return touching
    centres = np.array([each.mean(axis=0) for each in outlines])
    edges = np.transpose(np.triu_indices(min(len(centres), 4), 1))
    with contextlib.suppress(QhullError):
        triangles = Delaunay(centres, qhull_options="QJ").simplices
        edges = np.vstack([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]])
    one, other = centres[edges[:, 0]], centres[edges[:, 1]]
    nearest = KDTree(centres).query((one + other) / 2)[0]
    edges = edges[nearest >= np.linalg.norm(one - other, axis=1) / 2 * (1 - 1e-9)]
    bordering = np.zeros(len(centres), dtype=bool)
    bordering[edges[treated[edges].any(axis=1)].ravel()] = True
    return bordering & ~treated


def _dense(ring: Floats) -> Floats:
    """Points all along an outline, since neighbours need not share their corners."""
    along = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(ring, axis=0), axis=1))]
    steps = np.arange(0.0, along[-1] + _TOUCHING, 2 * _TOUCHING)
    return np.column_stack([np.interp(steps, along, axis) for axis in ring.T])
