"""Writes seeds for ldl_fuzz.c into a folder: sparse, banded, arrow-shaped and dense matrices under every setting."""

import random
import sys
from pathlib import Path

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
rng = random.Random(0)
for flags in range(64):
    for size in (0, 2, 9, 40, 180):
        for shapes in ([0], [0, 1], [2], [0, 1, 2, 3]):
            seed = [size, flags, rng.randint(size // 2, size), rng.randrange(256)]
            for _ in range(2 * size if shapes == [0] else 6):
                reach = rng.randint(0, min(size // 3, 63))
                seed += [rng.randrange(256), rng.randrange(256), rng.choice(shapes) << 6 | reach, rng.randrange(256)]
            (folder / f"seed-{flags}-{size}-{sum(shapes)}").write_bytes(bytes(seed))
