"""Processor time of the built-in plant alone: 28 days under on/off thermostats, for homes of several sizes.

With `--peer`, four rooms are held against a command that simulates four rooms for 28 days in another plant. Both
sides count their setting up and their thermostats; only the peer counts the start of its process.
"""

import argparse
import shlex
import sys
import time
from statistics import median

import closed_loop
from targets import judge

from ondol_gateway.site import example_site, parse_site
from ondol_hil.house import House
from ondol_hil.house.pipe import film_resistance, heated_plane
from ondol_hil.weather import generated

START = 1_736_121_600  # 6 January 2025


def seconds(rooms: int) -> float:
    """For the example home, with rooms added to its four."""
    more = "".join(f'[zones.room{index}]\nfloor = "oak"\narea = 12\nsetpoint = 20\n' for index in range(4, rooms))
    site = parse_site(example_site() + more, "example")
    setpoints = {name: zone.setpoint for name, zone in site.zones.items()}
    heated_plane.cache_clear()  # the peer too works out its floors in every run
    film_resistance.cache_clear()
    began = time.process_time()
    house = House(site, generated(site, 1), START, 28, 1)
    while reading := house.read():
        valves = {name: float(zone["air"] < setpoints[name]) for name, zone in reading["zones"].items()}
        house.command({"valves": valves, "pump": 1})
    return time.process_time() - began


def main() -> int:
    """Print the times, and the verdict if there is a peer."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", help="split as a shell would")
    parser.add_argument("--peer-runs", type=int, default=1, help="how many such runs that command makes")
    options = parser.parse_args()
    if options.peer_runs < 1:
        parser.error("--peer-runs must be at least 1")
    runs = [seconds(4) for _ in range(3)]  # on both sides of the peer, since a shared machine's speed drifts
    peer = closed_loop.seconds(shlex.split(options.peer))[1] / options.peer_runs if options.peer else None
    four = median(runs + [seconds(4) for _ in range(3)])
    print(f" 4 rooms: {four:.2f} s" + (f"; the peer: {peer:.2f} s" if peer else ""), flush=True)
    for rooms in (12, 48):
        spent = seconds(rooms)
        print(f"{rooms} rooms: {spent:.2f} s, {spent / four:.1f} times four rooms", flush=True)
    if peer is None:
        print("Not judged: the target of 10 times an EnergyPlus house needs --peer")
        return 0
    return int(not judge("Built-in plant, times as fast as the peer", peer / four, least=10))


if __name__ == "__main__":
    sys.exit(main())
