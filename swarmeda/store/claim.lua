-- Claims the job that has been due longest in a lane.
-- KEYS: the agenda, the format. ARGV: the prefix of job keys, a token, the time, when the claim lapses, our format.
-- Returns nothing, or the job's id, when it fell due, and whether an earlier claim had lapsed.
local prefix, token, now, lapse, format = unpack(ARGV)
if (redis.call('GET', KEYS[2]) or format) ~= format then
  return {}
end

local id, due = unpack(redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', now, 'WITHSCORES', 'LIMIT', 0, 1))
if not id then
  return {}
end
local job = prefix .. id
if redis.call('EXISTS', job) == 0 then
  redis.call('ZREM', KEYS[1], id)
  return {}
end

local lapsed = (redis.call('HGET', job, 'claim') or '') ~= '' and 1 or 0
-- The new stamp fences out whoever loaded the job before now.
redis.call('HSET', job, 'claim', token, 'stamp', token)
redis.call('HINCRBY', job, 'crashes', lapsed)
redis.call('ZADD', KEYS[1], lapse, id)
return {id, due, lapsed}
