test_library redis-rb [list ruby [source_path redis-tests/clients/redis_rb.rb]]
test_library phpredis [list php [source_path redis-tests/clients/phpredis.php]]
