-- KEYS: the format key, and every other key that is touched.
-- ARGV: the format, the type that each key must have, the number of conditions, the conditions, and then the commands.
-- A command is its length and its words. A condition is two allowed answers and a command.
-- Returns nothing on success, or the number of the condition that failed and its answer.
-- The store's format is condition 0. An older one is raised, which shuts out the processes of older releases.
local format = redis.call('GET', KEYS[1])
if format and not (tonumber(format) and tonumber(format) <= tonumber(ARGV[1])) then
  return {0, format}
end
local at = 4

local function next_command()
  local first, last = at + 1, at + tonumber(ARGV[at])
  at = last + 1
  return first, last
end

for number = 1, tonumber(ARGV[3]) do
  local one, other = ARGV[at], ARGV[at + 1]
  at = at + 2
  local answer = tostring(redis.call(unpack(ARGV, next_command())) or '')
  if answer ~= one and answer ~= other then
    return {number, answer}
  end
end

-- A script that fails is not undone. So whatever could stop a command is looked for before the first write, but for
-- announcements and totals, which a commit can do without.
local optional = {PUBLISH = true, HINCRBY = true, HINCRBYFLOAT = true}
local index = 0
for wanted in string.gmatch(ARGV[2], '%S+') do
  index = index + 1
  local found = wanted ~= 'any' and redis.call('TYPE', KEYS[index]).ok
  if found and found ~= wanted and found ~= 'none' then
    return redis.error_reply('WRONGTYPE ' .. KEYS[index] .. ' is a ' .. found .. ', where swarmeda keeps a ' .. wanted)
  end
end
if redis.acl_check_cmd then -- since Redis 7. Servers also check their permissions when they start
  local start, allowed = at, {}
  if format ~= ARGV[1] and not redis.acl_check_cmd('SET', KEYS[1], ARGV[1]) then
    return redis.error_reply("NOPERM the store's user may not run SET")
  end
  while at <= #ARGV do
    local first, last = next_command()
    local name = ARGV[first]
    allowed[name] = allowed[name] or optional[name] or redis.acl_check_cmd(unpack(ARGV, first, last))
    if not allowed[name] then
      return redis.error_reply("NOPERM the store's user may not run " .. name)
    end
  end
  at = start
end

while at <= #ARGV do
  local run = optional[ARGV[at + 1]] and redis.pcall or redis.call
  run(unpack(ARGV, next_command()))
end
if format ~= ARGV[1] then
  redis.call('SET', KEYS[1], ARGV[1])
end
return {}
