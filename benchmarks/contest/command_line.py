"""The command line of a contest that prints several tables."""

import argparse


def read_options(description, tables, runs, peer_runs=None, peer_help=None):
    """`tables` of the result names those asked for, or else all."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tables", nargs="*", metavar="table", help=", ".join(tables))
    parser.add_argument("--runs", type=int, default=runs, help="data sets per cell")
    if peer_runs is not None:
        parser.add_argument("--peer-runs", type=int, default=peer_runs, help=peer_help)
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"unknown table: {', '.join(unknown)}")
    options.tables = options.tables or list(tables)
    return options


def print_tables(description, tables, *runs):
    """Each table is a function of the options."""
    options = read_options(description, tables, *runs)
    for name in options.tables:
        tables[name](options)
