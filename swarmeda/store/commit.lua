-- KEYS: the format key. ARGV: the format, the number of conditions, the conditions, and then the commands.
-- A command is its length and its words. A condition is two allowed answers and a command.
-- Returns nothing on success, or the number of the condition that failed and its answer.
-- The store's format is condition 0. An older one is raised, which shuts out the processes of older releases.
local format = redis.call('GET', KEYS[1])
if format and not (tonumber(format) and tonumber(format) <= tonumber(ARGV[1])) then
  return {0, format}
end
local at = 3

local function run_next()
  local first, last = at + 1, at + tonumber(ARGV[at])
  at = last + 1
  return redis.call(unpack(ARGV, first, last))
end

for number = 1, tonumber(ARGV[2]) do
  local one, other = ARGV[at], ARGV[at + 1]
  at = at + 2
  local answer = tostring(run_next() or '')
  if answer ~= one and answer ~= other then
    return {number, answer}
  end
end

while at <= #ARGV do
  run_next()
end
if format ~= ARGV[1] then
  redis.call('SET', KEYS[1], ARGV[1])
end
return {}
