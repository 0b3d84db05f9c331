"""One worker process. An event's way through it:

consumer -> intake -> recorder -> fanout -> (the replans topic) -> planner -> outbox -> (the plans topic)
                   -> desk, for requests to commit

The keeper hands each of them the store, and restores it first if Redis has lost anything.
"""
