# frozen_string_literal: true

# Sidekiq keeps jobs in lists and sorted sets, and moves those that are due with a Lua script. A
# worker requires this file too.

require 'sidekiq'
require 'sidekiq/api'
require 'sidekiq/scheduled'

Redis.silence_deprecations = true
Redis.sadd_returns_boolean = false

# Fails as often as it is told to, and then notes its name.
class FlakyJob
  include Sidekiq::Job
  sidekiq_options retry: 1

  def perform(name, failures)
    raise 'flaky' if Sidekiq.redis { |redis| redis.hincrby('attempts', name, 1) } <= failures

    Sidekiq.redis { |redis| redis.rpush('done', name) }
  end
end

return unless $PROGRAM_NAME == __FILE__

def expect(actual, expected)
  raise "expected #{expected.inspect}, got #{actual.inspect}" unless actual == expected
end

def wait_until
  sleep 0.01 until yield
end

def next_done
  Sidekiq.redis { |redis| redis.blpop('done').last }
end

names = Array.new(50) { |number| "job #{number}" }
Sidekiq::Client.push_bulk('class' => FlakyJob, 'args' => names.map { |name| [name, 0] })
expect(names.map { next_done }.sort, names.sort)

FlakyJob.perform_in(3600, 'tomorrow', 0)
FlakyJob.perform_in(0.05, 'soon', 0)
# The worker's own poller first sleeps for ten seconds or more.
wait_until { Sidekiq::Scheduled::Enq.new.enqueue_jobs && Sidekiq::ScheduledSet.new.size == 1 }
expect(next_done, 'soon')

FlakyJob.perform_async('recovers', 1)
FlakyJob.perform_async('dies', 9)
wait_until { Sidekiq::RetrySet.new.size == 2 }
Sidekiq::RetrySet.new.to_a.each(&:add_to_queue)
expect(next_done, 'recovers')
wait_until { Sidekiq::DeadSet.new.size == 1 }
expect(Sidekiq::DeadSet.new.map { |job| [job.args, job['error_message']] }, [[['dies', 9], 'flaky']])

wait_until { Sidekiq::ProcessSet.new.size == 1 }
expect(Sidekiq::ProcessSet.new.first['concurrency'], 3)
expect(Sidekiq::Stats.new.then { |stats| [stats.enqueued, stats.scheduled_size] }, [0, 1])
