"""Runs random Legion programs under random mapper files. Exits with 1 if a file is to blame."""

import argparse
import math
import random
import shlex
import sys
from pathlib import Path

from .campaign import Campaign
from .cases import FEATURES, Case
from .judge import Outcome


def feature_list(text: str) -> frozenset[str]:
    names = frozenset(filter(None, text.split(",")))
    if not names <= FEATURES:
        raise argparse.ArgumentTypeError(f"choose from {', '.join(sorted(FEATURES))}")
    return names


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="soak", description=__doc__)
    add = parser.add_argument
    add("--minutes", type=float, help="start no seed after this long (default 10 without --seeds)")
    add("--seeds", type=positive, help="how many seeds to run")
    add(
        "--first", type=int, default=random.randrange(10**9), help="the first seed (default random)"
    )
    add("--jobs", type=positive, default=1, help="how many seeds to run at once")
    add("--case", type=Path, help="run the program and file in this folder, instead of seeds")
    add("--features", type=feature_list, default=FEATURES, help="the extras to draw (default all)")
    add("--shrink", type=int, default=200, metavar="RUNS", help="the most runs to shrink a case")
    add("--races", action="store_true", help="also judge answers without -lg:inorder")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    campaign = Campaign(arguments.features, arguments.shrink, arguments.races)
    if folder := arguments.case:
        try:
            case = Case.load(folder)
        except OSError as error:
            sys.exit(f"soak: {error}")
        campaign.try_case(
            case, f"{folder.name}-again", f"make soak CASE={shlex.quote(str(folder))}"
        )
    else:
        print(f"starting at seed {arguments.first}", flush=True)
        seeds = range(arguments.first, arguments.first + (arguments.seeds or 10**9))
        minutes = arguments.minutes or (math.inf if arguments.seeds else 10)
        campaign.run(seeds, arguments.jobs, minutes * 60)
    print(campaign.summary())
    return int(campaign.counts[Outcome.BLAMED] > 0)


if __name__ == "__main__":
    sys.exit(main())
