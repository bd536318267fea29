-- Claims the job that has been due longest in a lane.
-- KEYS: the agenda, the format. ARGV: the prefix of job keys, a token, the time, the next deadline, our format.
-- Returns nothing, or the job's id, when it fell due, and whether an earlier claim had lapsed.
local prefix, token, now, deadline, format = unpack(ARGV)
local found = tonumber(redis.call('GET', KEYS[2]) or format)
if not found or found > tonumber(format) then
  return {}
end

while true do
  local id, due = unpack(redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', now, 'WITHSCORES', 'LIMIT', 0, 1))
  if not id then
    return {}
  end
  local job = prefix .. id
  local stamp, claim, doubted = unpack(redis.call('HMGET', job, 'stamp', 'claim', 'doubted'))
  local lapsed = (claim or '') ~= '' and 1 or 0
  if not stamp then
    redis.call('ZREM', KEYS[1], id)
  elseif lapsed == 1 and doubted ~= claim then
    -- It may be the store that was away. The holder gets one more period, in which the store is known to have been up.
    redis.call('HSET', job, 'doubted', claim)
    redis.call('ZADD', KEYS[1], deadline, id)
  else
    -- The new stamp fences out whoever loaded the job before now.
    redis.call('HSET', job, 'claim', token, 'stamp', token)
    redis.call('HINCRBY', job, 'crashes', lapsed)
    redis.call('ZADD', KEYS[1], deadline, id)
    return {id, due, lapsed}
  end
end
