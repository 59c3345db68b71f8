"""How far points scatter about their shape, from place to place.

Noise is the same at every scale, while a residual that comes from the shape at least doubles with
each doubling of the radius. So patches of growing size are fitted until one is thin and broad, and
its residual counts as noise if it has not grown on the way. That is scale selection by the surface
variation (Pauly, Keiser and Gross, 2003), with quadrics for planes, and at a few probes only.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry.frames import dot
from ..geometry.quadrics import look
from ..geometry.sheets import LAYERED
from ..support.arrays import Floats, Indices, Mask
from .layers import judge_layers
from .node_sizes import FEWEST_AVERAGED, node_sizes
from .probes import FEW, MANY, REGION, THIN, Probes
from .rows import find_rows, in_strips, upright
from .scales import NEARLY_STEADY, SCALES, STEADY, Scales

# In steps between points. Below this, noise adds about 1% to the area.
ROUGH = 0.06
# Along a scan line, far less noise than that sets the tangent plane.
ROUGH_ROW = 0.01
# Below this, curvature can pass for noise.
PLAIN = 0.15
# Chance does not give this many sure probes in one place, standing for this many points.
SURE_PROBES, SURE_POINTS = 13, 200
# Half of a noisy place's probes are sure; or this share, if it shows no sign of being a mesh.
FEW_SURE = 0.2
# A sign counts if some of a place's probes show it.
SOME = 0.15
# A small patch's residual over the usual one: noise seldom leaves the first, and never the second.
SMOOTH, EXACT = 0.33, 0.1
# The nearest distance over the sixth: some random points are under the first, and the vertices
# of a mesh are over the second.
RANDOM, EVEN = 0.42, 0.58
# Noise does not grow this much from one region to the next.
LIMB = 1.8
# A noisy place takes in the rough spots within it, such as its thin parts, in this many steps.
SPREADING = 4
# Squared distances on a lattice are whole multiples of the least, to within float32's rounding.
ON_LATTICE = 0.02
# In deviations. A neighbourhood of a smaller radius may lie within one scan line's noise.
CROWDED = 6.0
# A scanner leaves strips all over a scan. On a smaller share than this, they are the shape's.
STRIPED = 0.1
# A wide patch ends well within the scale of one in this many nodes.
WIDE_SCALE = 12


@dataclass(frozen=True)
class Noise:
    """Per probe: the deviation, zero where clean; the points to average into a node; and the
    deviation in spacings.

    plain: where much wider patches fit as well. in_rows: on scan lines.
    layered: where two layers count as one.
    passes: whether one rigid motion explains those layers.
    swamped: the share of the probes at which noise hides the shape.
    """

    probes: Probes
    deviation: Floats
    per_node: Floats
    level: Floats
    plain: Mask
    in_rows: Mask
    layered: Mask
    passes: bool = False
    swamped: float = 0.0

    @property
    def noisy(self) -> Mask:
        return np.asarray(self.deviation > 0)

    def at_sites(self) -> "Local":
        """The noise at each site: that of its nearest probe, if near enough to speak for it."""
        probes = self.probes
        nearest = probes.at.nearest(probes.sites)
        gap = probes.sites.columns - probes.at.columns[:, nearest]
        near = dot(gap, gap) < probes.radius[nearest] ** 2
        deviation, per_node = (
            self.deviation[nearest] * near,
            np.where(near, self.per_node[nearest], 1),
        )
        return Local(deviation, per_node, self.plain[nearest], self.layered[nearest] & near)


@dataclass(frozen=True)
class Local:
    """The fields of `Noise`, for each site."""

    deviation: Floats
    per_node: Floats
    plain: Mask
    layered: Mask


def measure(probes: Probes) -> Noise:
    """The noise about a curve or a surface. Every mask in these steps has an entry a probe."""
    zero, nowhere = np.zeros(probes.count), np.zeros(probes.count, bool)
    clean = Noise(probes, zero, zero + 1, zero, nowhere, nowhere, nowhere)

    # 1. Where do the nearest points miss a quadric? Most clean shapes end here.
    signs = _Signs(probes)
    if not signs.rough.any() and signs.striped.mean() <= STRIPED:
        return clean
    # 2. There, look further until a patch is thin and broad.
    signs.look_further()
    # 3. A residual that stayed the same on the way is noise.
    noisy, group = _steady(signs)
    # 4. Unless it comes from the two sides of a thin wall.
    layers = _Layers.among(signs, noisy, group)
    noisy = _spread(signs, layers.noisy)
    # 5. Only some of the noisy probes can tell how large the noise is. The rest ask those.
    trusted = layers.trusted & noisy & (signs.rough | ~signs.ribbons)
    return _sized(signs, noisy, trusted, layers) if trusted.any() else clean


class _Signs:
    """What the probes' neighbourhoods look like.

    rough: they miss a quadric, or their scan line. growth: of that residual with the scale.
    thick: they fill a volume. rows: they lie on scan `lines`. striped: in parallel flat strips.
    ribbons: in flat strips that stand on the sheet, as noise along the view leaves them.
    voxels: on a cubic lattice, whose evenness and layers are no sign of a mesh or of a wall.
    """

    def __init__(self, probes: Probes) -> None:
        typical, few, many = probes.typical, probes.few, probes.many
        self.probes, self.lines, self.sheet = probes, find_rows(probes), Scales(probes)
        self.rows, self.thick = self.lines.found, typical(many.thickness) > THIN
        self.growth = typical(np.where(self.rows, self.lines.growth, many.residual / few.residual))
        level = np.where(self.rows, self.lines.level / ROUGH_ROW, many.residual / many.step / ROUGH)
        self.rough = typical(level) > 1
        self.striped = ~self.rows & in_strips(probes, probes.wide.patches.axes[2])
        self.ribbons = upright(probes, probes.wide.patches.axes[2])
        squares = (probes.near.distance[1:FEW] / (probes.near.distance[1] + 1e-9)) ** 2
        whole = (np.abs(squares - np.rint(squares)) < ON_LATTICE).all(0) & (squares[1] < 1.5)
        self.voxels = typical(whole) > 0

    def look_further(self) -> None:
        """Find the `sheet` of thick places, rows and strips. Strips askew to it are rough."""
        sheet, pending = self.sheet, self.rough & (self.thick | self.rows) | self.striped
        sheet.climb(pending, self.lines.one_in, self.striped)
        self.striped &= sheet.found & in_strips(self.probes, sheet.normal)
        self.rough |= self.striped
        self.growth = np.where(self.striped, sheet.growth, self.growth)


def _steady(signs: _Signs) -> tuple[Mask, Indices]:
    """The noisy probes, and a label for each connected group of likely ones, judged as one."""
    probes, sheet, lines, typical = signs.probes, signs.sheet, signs.lines, signs.probes.typical
    likely = signs.rough & (signs.growth < NEARLY_STEADY)
    # Flat strips that lie side by side in one sheet are no scan lines.
    likely &= (lines.one_in == 1) | (typical(sheet.residual) > SMOOTH * typical(lines.residual))
    sure = likely & sheet.found & (np.where(signs.thick, sheet.growth, signs.growth) < STEADY)
    sure &= ~signs.striped | (signs.striped.mean() > STRIPED)
    smallest = probes.few.residual / typical(probes.many.residual)
    floor, group = np.where(signs.striped | signs.rows, 1, smallest), probes.groups(likely)
    return likely & _is_noise(signs, group, sure, floor)[group], group


@dataclass(frozen=True)
class _Layers:
    """The `noisy` probes once layers are judged, and those whose residual can be `trusted`.

    merged: where two layers count as one. gap: how far apart they are, if they are two passes.
    """

    noisy: Mask
    trusted: Mask
    merged: Mask
    gap: Floats | None = None

    @classmethod
    def among(cls, signs: _Signs, noisy: Mask, group: Indices) -> "_Layers":
        probes, sheet = signs.probes, signs.sheet
        trusted = sheet.found & ~probes.alone & (~signs.thick | (sheet.growth < NEARLY_STEADY))
        layered = (
            noisy & sheet.found & (sheet.evenness > LAYERED) & (probes.dim == 2) & ~signs.voxels
        )
        # Chance makes a region look layered here and there, so its group must do so too.
        some = SOME * np.bincount(group)
        within = (np.bincount(group, layered) > some) & (np.bincount(group, signs.striped) < some)
        layered &= within[group]
        if not layered.any():
            return cls(noisy, trusted, layered)
        merge, own_noise, gap = judge_layers(probes, within[group] & trusted, layered, sheet.one_in)
        if not merge:
            return cls(noisy & (own_noise | ~within[group]), trusted & ~layered, layered & False)
        if gap is not None:
            noisy = noisy | signs.rough & (probes.typical(gap) > probes.many.step)
        return cls(noisy, trusted, layered, gap)


def _spread(signs: _Signs, noisy: Mask) -> Mask:
    """With the spots that lie within a noisy place. The rougher one is, the less that takes."""
    needed = np.where(signs.thick, 0.1, np.where(signs.rough, 0.3, 0.5))
    for _ in range(SPREADING):
        noisy = noisy | (noisy[signs.probes.region].mean(0) > needed)
    return noisy


def _sized(signs: _Signs, noisy: Mask, trusted: Mask, layers: _Layers) -> Noise:
    """The deviation at the `noisy` probes, and the points that it takes to average that out."""
    probes, sheet, lines = signs.probes, signs.sheet, signs.rows & trusted
    deviation, spacing, normal = _from_trusted(probes, np.flatnonzero(trusted), sheet)
    # Where scan lines meet, as over a scanner's head, the nearest points lie within one's noise.
    crowded = (probes.many.reach < CROWDED * deviation) & ~lines
    crowded &= signs.ribbons | upright(probes, normal)
    for _ in range(2 * SPREADING):
        noisy = noisy | crowded & noisy[probes.others].any(0)
    deviation, spacing = deviation * noisy, np.where(signs.rows, sheet.step, spacing)
    if layers.gap is not None:
        # Where the passes lie furthest apart, the nearest points see only one of them.
        deviation = np.maximum(deviation, probes.typical(layers.gap) / 2 * noisy)
    per_node = node_sizes(sheet, signs.lines, deviation, spacing, lines, signs.striped, crowded)
    return Noise(
        probes,
        deviation,
        per_node,
        level=deviation / spacing,
        plain=_plain(probes, noisy & sheet.found, sheet, per_node),
        in_rows=signs.rows,
        layered=layers.merged,
        passes=layers.gap is not None,
        swamped=float((noisy & signs.thick & ~trusted).mean()),
    )


def _from_trusted(probes: Probes, trusted: Indices, sheet: Scales) -> tuple[Floats, Floats, Floats]:
    """Per probe, the residual, the step and the normal of the `trusted` probes around it."""
    among = probes.at.take(trusted)
    usual = np.quantile(
        sheet.residual[trusted][among.around(among, 4 * REGION).index], 0.25, axis=0
    )
    # From far enough, a limb looks like a thick sheet.
    trusted = trusted[(sheet.one_in[trusted] == 1) | (sheet.residual[trusted] <= LIMB * usual)]
    near = probes.at.take(trusted).around(probes.at, REGION)
    index = trusted[np.where(near.real & (near.distance > 0), near.index, near.index[0])]
    return np.median(sheet.residual[index], axis=0), sheet.step[index[0]], sheet.normal[:, index[0]]


def _plain(probes: Probes, chosen: Mask, sheet: Scales, per_node: Floats) -> Mask:
    """Which of the `chosen` probes lie far from any bend: their residual stays steady as far as
    a wide patch of their nodes reaches."""
    residual, farthest = sheet.residual, WIDE_SCALE * np.maximum(per_node, FEWEST_AVERAGED)
    chosen = chosen & (4 * sheet.one_in <= farthest) & (sheet.one_in < SCALES[-1])
    for one_in in SCALES:
        tested = chosen & (sheet.one_in < one_in) & (one_in <= farthest)
        if probes.sites.count < 4 * MANY * one_in:
            return chosen & ~tested
        if tested.any():
            wider = look(probes.thinned(np.arange(probes.count), one_in), probes.dim).residual
            wider = np.where(sheet.one_in < one_in, wider, residual)
            bends = (wider > NEARLY_STEADY * residual)[probes.region].mean(0) > SOME
            bends |= probes.typical(wider / residual) > 1.1 * STEADY
            chosen, residual = chosen & ~(tested & bends), wider
    return chosen


def _is_noise(signs: _Signs, group: Indices, sure: Mask, floor: Floats) -> Mask:
    """Per group of probes with a steady residual, whether that is noise.

    Creases and the thin parts of coarse meshes pass for it here and there. But they leave some
    small patches smooth, which is a low `floor`, and their points keep an even distance.
    """
    probes, thick = signs.probes, signs.thick

    def share(chosen: Mask) -> Floats:
        return np.asarray(np.bincount(group, chosen) / np.bincount(group))

    votes, closest = (
        np.bincount(group, sure),
        probes.near.distance[1] / (probes.near.distance[6] + 1e-9),
    )
    enough = votes >= max(SURE_PROBES, SURE_POINTS * probes.count / probes.sites.count)
    smooth, exact = (share(floor < limit) > SOME for limit in (SMOOTH, EXACT))
    random, even = share(closest < RANDOM) > SOME, share(closest < EVEN) < SOME
    even &= share(signs.voxels) < 0.5
    doubtful = np.where(share(thick) > 0.5, smooth | even, exact)
    random &= ~smooth & (share(probes.many.residual > PLAIN * probes.many.step) > 0.5)
    return np.asarray(enough & ~doubtful & (share(sure) > np.where(random, FEW_SURE, 0.5)))
