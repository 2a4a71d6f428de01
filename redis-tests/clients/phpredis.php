<?php

// Drives the server at a port through phpredis, with its default settings.

$expect = function (mixed $actual, mixed $expected): void {
    if ($actual !== $expected) {
        throw new Exception('expected ' . var_export($expected, true) . ', got ' . var_export($actual, true));
    }
};

[$client, $other] = [new Redis(), new Redis()];
$client->connect('127.0.0.1', (int) $argv[1]);
$other->connect('127.0.0.1', (int) $argv[1]);

$client->set('binary', "\0\xff\r\n", ['ex' => 100]);
$expect($client->get('binary'), "\0\xff\r\n");
$client->hSet('hash', 'a', 1);
$expect($client->hGetAll('hash'), ['a' => '1']);
$client->zAdd('ranks', 1.5, 'ada');
$expect($client->zRange('ranks', 0, -1, true), ['ada' => 1.5]);
$expect($client->multi()->rPush('list', 'x')->lPop('list')->exec(), [1, 'x']);
$expect($client->pipeline()->dbSize()->type('hash')->exec(), [3, Redis::REDIS_HASH]);
$expect($client->info()['loading'], 0);

$client->watch('counter');
$other->incr('counter');
$expect($client->multi()->incr('counter')->exec(), false);

$client->rawCommand('TXSPACE.WRITE', 'jobs', 'j', 'FIELDS', 1, 'n', 1);
$txn = $client->rawCommand('TXSPACE.BEGIN', 'DETACHED');
$expect($client->rawCommand('TXSPACE.TAKE', 'jobs', 'TXN', $txn), ['j', ['n', '1']]);
$other->rawCommand('TXSPACE.WITH', $txn, 'SET', 'committed', 'yes');
$expect($client->get('committed'), false);
$client->rawCommand('TXSPACE.COMMIT', 'TXN', $txn);
$expect($client->rawCommand('TXSPACE.TAKE', 'jobs'), []);

$txn = $client->rawCommand('TXSPACE.BEGIN');
$client->rawCommand('TXSPACE.WITH', $txn, 'SET', 'first', 1);
$other->rawCommand('CLIENT', 'KILL', 'ID', $client->rawCommand('CLIENT', 'ID'));
$code = null;
try {
    $client->rawCommand('TXSPACE.WITH', $txn, 'SET', 'second', 1);
} catch (RedisException $error) {
    $code = strtok($error->getMessage(), ' ');
}
$expect($code, 'TXABORTED');
