"""A running engine's state as plain data, so that a recording can begin in mid-run.

Each class that carries something from hop to hop declares it, under names that outlast a renaming
of its attributes. `brainswitch.decoder.state` has the kinds of value:

    class DriftTracker:
        STATE = declare(level=("_level", float), noise=("_noise", Part))

A snapshot is the tree of those values, from the `Engine` down. It is restored into a new engine,
and is not trusted: it can name no class or attribute, and each value must be of its declared kind.
A container that a new engine has already filled keeps its length and keys. No snapshot is taken
during a question, as it would hold the question's words, so what lasts only that long is not saved.

To add or change state:

1. Declare the attribute in `STATE`. A new class gets a `STATE`, and is a `Part` of its owner.
   `tests/edge/decoder/test_snapshot.py` names any changing attribute that is not declared.
2. An added name needs no migration. An older snapshot lacks it, so it keeps the value that the
   constructor gives; in a `Record`, the field's default.
3. A name that is dropped, or whose meaning or shape changes, needs one. Add a function to
   `stored.UPGRADES` that rewrites the older version's tree. For format 2, edit `format_2`.
4. If `stored.VERSION` has been released, raise it, together with the recording's format. Then run
   `python tests/formats/make_snapshot.py`, which writes that version's schema and fixture.
"""

from brainswitch.decoder.snapshot.stored import Snapshot, SnapshotError, restore

__all__ = ["Snapshot", "SnapshotError", "restore"]
