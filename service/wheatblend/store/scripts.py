"""Every write to the store, as a Lua script, so that each is atomic.

All take the marker as their first key. Those that are guarded take the caller's epoch and the highest
clock that it has seen as their first arguments, and answer with the clock and a result. Each can be run
twice with the same arguments to no further effect, since a reply may be lost.
"""

_SERVER = """
local function server()
  -- New after every restart or failover. A server that will not say is judged by the clock alone.
  local ok, info = pcall(redis.pcall, 'INFO', 'server')
  return ok and type(info) == 'string' and string.match(info, 'run_id:(%x+)') or ''
end
"""

GUARD = """
local marker = redis.call('HMGET', KEYS[1], 'epoch', 'server', 'clock')
if marker[1] ~= ARGV[1] or marker[2] ~= server() or tonumber(marker[3]) < tonumber(ARGV[2]) then
  return {-1, 0}
end
local clock = redis.call('HINCRBY', KEYS[1], 'clock', 1)
"""


def _guarded(body: str) -> str:
    return _SERVER + GUARD + body


INSPECT = _SERVER + "return {server(), redis.call('HGETALL', KEYS[1])}"

# KEYS: marker, offsets. ARGV: the epoch that was found wanting, a new one, cluster id, format, from scratch?
BEGIN_EPOCH = (
    _SERVER
    + """
local marker = redis.call('HMGET', KEYS[1], 'epoch', 'cluster')
if (marker[1] or '') ~= ARGV[1] then return 0 end
if marker[2] ~= ARGV[3] or ARGV[5] == '1' then redis.call('DEL', KEYS[2]) end
redis.call('HSET', KEYS[1], 'epoch', ARGV[2], 'server', server(), 'cluster', ARGV[3], 'format', ARGV[4],
  'clock', 0, 'ready', 0)
return 1
"""
)

TICK = _guarded("return {clock, 1}")

# ARGV: the floor for versions.
FINISH_RESTORE = _guarded("""
if redis.call('HGET', KEYS[1], 'ready') ~= '1' then
  local floor = math.max(tonumber(ARGV[3]), tonumber(redis.call('HGET', KEYS[1], 'floor') or 0))
  redis.call('HSET', KEYS[1], 'ready', 1, 'floor', string.format('%.0f', floor))
end
return {clock, 1}
""")

# KEYS: offsets. ARGV: pairs of partition and offset.
ADVANCE = _guarded("""
for i = 3, #ARGV, 2 do
  if tonumber(ARGV[i + 1]) > tonumber(redis.call('HGET', KEYS[2], ARGV[i]) or 0) then
    redis.call('HSET', KEYS[2], ARGV[i], ARGV[i + 1])
  end
end
return {clock, 1}
""")

# KEYS: markets; the market's facts and growers; for a grower, their facts, loads and answers.
# ARGV: market, grower, the revision required or '*', a new revision, then pairs of name and entry.
RECORD = _guarded("""
local function later(new, old)
  -- Lua's own comparison follows the server's locale.
  if new == old then return false end
  for i = 1, math.min(#new, #old) do
    local a, b = string.byte(new, i), string.byte(old, i)
    if a ~= b then return a > b end
  end
  return #new > #old
end
if redis.call('HEXISTS', KEYS[3], 'retired') == 1 and ARGV[7] ~= 'retired' then return {clock, 0} end
local homes, facts = {load = KEYS[6], answer = KEYS[7]}, KEYS[5] or KEYS[3]
if ARGV[5] ~= '*' and (redis.call('HGET', facts, 'revision') or '') ~= ARGV[5] then return {clock, 2} end
local changed, sold = false, false
for i = 7, #ARGV, 2 do
  local kind = string.match(ARGV[i], '^[^:]*')
  local home = homes[kind] or facts
  local old = redis.call('HGET', home, ARGV[i])
  if not old or later(ARGV[i + 1], old) then
    redis.call('HSET', home, ARGV[i], ARGV[i + 1])
    changed, sold = true, sold or kind == 'commit' or kind == 'release'
  end
end
redis.call('SADD', KEYS[2], ARGV[3])
if KEYS[5] then
  redis.call('SADD', KEYS[4], ARGV[4])
  if changed then redis.call('HSET', facts, 'revision', ARGV[6]) end
  if sold then redis.call('HSET', facts, 'commits', ARGV[6]) end
end
return {clock, 1}
""")

# KEYS: the account's state, history and offers; the market's growers, summaries and statuses.
# ARGV: grower, a new turn; version, plan, summary, offer; status version, status; rows of history, offers.
_KEEP = """
if redis.call('SISMEMBER', KEYS[5], ARGV[3]) == 0 then return {clock, 0} end
local function keep()
  local known = redis.call('HMGET', KEYS[2], 'version', 'status-version')
  local new_plan = ARGV[6] ~= '' and tonumber(ARGV[5]) > tonumber(known[1] or 0)
  if new_plan then
    redis.call('HSET', KEYS[2], 'version', ARGV[5], 'plan', ARGV[6], 'turn', ARGV[4])
    redis.call('HSET', KEYS[6], ARGV[3], ARGV[7])
    redis.call('RPUSH', KEYS[3], ARGV[7])
    redis.call('LTRIM', KEYS[3], '-' .. ARGV[11], -1)
    if ARGV[8] ~= '' then
      redis.call('RPUSH', KEYS[4], ARGV[8])
      redis.call('LTRIM', KEYS[4], '-' .. ARGV[12], -1)
    end
  end
  if ARGV[10] ~= '' and tonumber(ARGV[9]) > tonumber(known[2] or 0) then
    redis.call('HSET', KEYS[2], 'status-version', ARGV[9], 'turn', ARGV[4])
    redis.call('HSET', KEYS[7], ARGV[3], ARGV[10])
  end
  local top = math.max(tonumber(ARGV[5]), tonumber(ARGV[9]))
  if top > tonumber(redis.call('HGET', KEYS[1], 'highest') or 0) then
    redis.call('HSET', KEYS[1], 'highest', string.format('%.0f', top))
  end
  return new_plan
end
"""

# Take a plan or status back from its topic. The notes were about another plan.
ADOPT = _guarded(_KEEP + "if keep() then redis.call('HDEL', KEYS[2], 'notes') end return {clock, 1}")

COMPARE = """
if (turn or '') ~= ARGV[13] then return {clock, 0} end
if (redis.call('HGET', KEYS[8], 'commits') or '') ~= ARGV[14] then return {clock, 0} end
"""

# More KEYS: the account's facts; the two agendas.
# More ARGV: the turn and commits that were read; notes, warm state, account key, a time for each agenda.
SAVE = _guarded(
    _KEEP
    + """
local turn = redis.call('HGET', KEYS[2], 'turn')
if turn == ARGV[4] then return {clock, 1} end
"""
    + COMPARE
    + """
keep()
redis.call('HSET', KEYS[2], 'turn', ARGV[4], 'epoch', ARGV[1], 'notes', ARGV[15], 'attempts', 0,
  'unsent', (ARGV[6] ~= '' or ARGV[10] ~= '') and '1' or '')
if ARGV[16] ~= '' then redis.call('HSET', KEYS[2], 'warm', ARGV[16]) end
for i = 0, 1 do
  if ARGV[18 + i] == '' then
    redis.call('ZREM', KEYS[9 + i], ARGV[17])
  else
    redis.call('ZADD', KEYS[9 + i], ARGV[18 + i], ARGV[17])
  end
end
return {clock, 1}
"""
)

# KEYS: the account's state; the due agenda.
# ARGV: the turn whose events the broker has confirmed, account key, when the account is next due.
CONFIRM = _guarded("""
if redis.call('HGET', KEYS[2], 'turn') ~= ARGV[3] then return {clock, 0} end
redis.call('HSET', KEYS[2], 'unsent', '')
if ARGV[5] == '' then redis.call('ZREM', KEYS[3], ARGV[4])
else redis.call('ZADD', KEYS[3], ARGV[5], ARGV[4]) end
return {clock, 1}
""")

# KEYS: the account's state. ARGV: how many solves have been begun since its last save.
ATTEMPT = _guarded("redis.call('HSET', KEYS[2], 'attempts', ARGV[3]) return {clock, 1}")

# KEYS: the market's growers, summaries and statuses; the two agendas; all of the account's keys.
# ARGV: grower, account key.
PURGE = _guarded("""
redis.call('SREM', KEYS[2], ARGV[3])
for i = 3, 4 do redis.call('HDEL', KEYS[i], ARGV[3]) end
for i = 5, 6 do redis.call('ZREM', KEYS[i], ARGV[4]) end
for i = 7, #KEYS do redis.call('DEL', KEYS[i]) end
return {clock, 1}
""")
