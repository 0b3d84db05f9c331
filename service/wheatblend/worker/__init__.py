"""One worker process. An event's way through it:

consumer -> intake -> recorder -> fanout -> (the replans topic) -> planner -> publisher -> (the plans topic)
                   -> seller, for requests to commit

The recovery hands each of them the store, and restores it first if Redis has lost anything.
"""
