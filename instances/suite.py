"""The bundled suite: the paper's sizes by the Gomes Jr. recipe. These are not the original instances."""

from collections.abc import Container

from instances.recipes import RECIPES, generate
from psumaa.instance import Instance

SIZES = (8, 9, 10, 11, 12, 15, 20, 25, 30, 40, 50, 75)
SEED = 2007


def bundled(sizes: Container[int] | None = None) -> list[Instance]:
    """Twelve instances, `synth-08-01` and so on, of each of the paper's sizes that is in `sizes`."""
    chosen = [size for size in SIZES if sizes is None or size in sizes]
    return [_member(size, index) for size in chosen for index in range(len(RECIPES["gomes-jr"].grid))]


def _member(size: int, index: int) -> Instance:
    instance = generate("gomes-jr", size, SEED, index)
    instance.name = f"synth-{size:02}-{index + 1:02}"
    return instance
