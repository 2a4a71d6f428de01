# frozen_string_literal: true

# Drives the server at a port through redis-rb, with its default settings.

require 'redis'

def expect(actual, expected)
  raise "expected #{expected.inspect}, got #{actual.inspect}" unless actual == expected
end

def error_code
  yield
  nil
rescue Redis::CommandError => e
  e.message.split.first
end

client, other = Array.new(2) { Redis.new(host: '127.0.0.1', port: Integer(ARGV[0])) }

client.set('binary', "\0\xff\r\n", ex: 100)
expect client.get('binary'), "\0\xff\r\n"
client.hset('hash', 'a', 1)
expect client.hgetall('hash'), { 'a' => '1' }
client.zadd('ranks', 1.5, 'ada')
expect client.zrange('ranks', 0, -1, with_scores: true), [['ada', 1.5]]
expect client.multi { |block| [block.rpush('list', 'x'), block.lpop('list')] }, [1, 'x']
expect client.scan_each(count: 1).sort, %w[binary hash ranks]
expect client.info['loading'], '0'

client.watch('counter')
other.incr('counter')
expect client.multi { |block| block.incr('counter') }, nil

messages = []
other.subscribe('news') do |on|
  on.subscribe { client.publish('news', 'hello') }
  on.message { |_, text| (messages << text) && other.unsubscribe }
end
expect messages, ['hello']

client.call('TXSPACE.WRITE', 'jobs', 'j', 'FIELDS', 1, 'n', 1)
txn = client.call('TXSPACE.BEGIN', 'DETACHED')
expect client.call('TXSPACE.TAKE', 'jobs', 'TXN', txn), ['j', %w[n 1]]
other.call('TXSPACE.WITH', txn, 'SET', 'committed', 'yes')
expect client.get('committed'), nil
client.call('TXSPACE.COMMIT', 'TXN', txn)
expect client.call('TXSPACE.TAKE', 'jobs'), nil

txn = client.call('TXSPACE.BEGIN')
client.call('TXSPACE.WITH', txn, 'SET', 'first', 1)
other.call('CLIENT', 'KILL', 'ID', client.call('CLIENT', 'ID'))
expect error_code { client.call('TXSPACE.WITH', txn, 'SET', 'second', 1) }, 'TXABORTED'
