<?php
// The worker for APCu: the protocol of protocol.ts, the keys and strings of ../workload/data.ts, and the
// batches of reads.ts and writes.ts.
declare(strict_types=1);

const BATCH = 1000;
const FILL_STEP = 200;

function keyOf(int $id): string
{
    return sprintf('user:%015d', ($id * 2654435761) & 0xffffffff);
}

function valueOf(string $key, int $variant = 0): string
{
    return $key . str_repeat('ab'[$variant], 60) . $key;
}

function check(array $keys, array $found, int $variant = 0): void
{
    foreach ($keys as $index => $key) {
        if ($found[$index] !== valueOf($key, $variant)) {
            throw new RuntimeException("Wrong value for $key: " . var_export($found[$index], true));
        }
    }
}

function fetchEach(array $keys): array
{
    $found = [];
    foreach ($keys as $key) {
        $found[] = apcu_fetch($key);
    }
    return $found;
}

function storeEach(array $keys, array $values, int $ttl): void
{
    foreach ($keys as $index => $key) {
        apcu_store($key, $values[$index], $ttl);
    }
}

final class StoreWorker
{
    private array $keys = [];
    private string $order;
    private int $offset = 0;
    private bool $buildsKeys;
    /** In seconds; 0 is none. */
    private int $ttl;

    public function __construct(object $setup)
    {
        $this->order = file_get_contents($setup->orderFile);
        $this->buildsKeys = $setup->data->buildsKeys ?? false;
        $this->ttl = intdiv($setup->data->ttlMs ?? 0, 1000);
        for ($id = 0; $id < $setup->data->keys; $id++) {
            $key = $this->keys[] = keyOf($id);
            apcu_store($key, valueOf($key), $this->ttl);
        }
    }

    public function get(float $durationNs): array
    {
        for ($spentNs = $operations = 0; $spentNs < $durationNs; $operations += BATCH) {
            $keys = $this->draw();
            $start = hrtime(true);
            // Drops the last batch's values on the clock, as a collector does in the other workers.
            $found = fetchEach($keys);
            $spentNs += hrtime(true) - $start;
            check($keys, $found);
        }
        return ['meanNs' => $spentNs / $operations];
    }

    public function overwrite(float $durationNs): array
    {
        for ($spentNs = $operations = $variant = 0; $spentNs < $durationNs; $operations += BATCH) {
            $variant = 1 - $variant;
            $keys = $this->draw();
            $values = array_map(fn (string $key): string => valueOf($key, $variant), $keys);
            $start = hrtime(true);
            storeEach($keys, $values, $this->ttl);
            $spentNs += hrtime(true) - $start;
        }
        check($keys, fetchEach($keys), $variant);
        return ['meanNs' => $spentNs / $operations];
    }

    public function fill(): array
    {
        for ($held = 0; ; $held += FILL_STEP) {
            $keys = array_map('keyOf', range($held, $held + FILL_STEP - 1));
            storeEach($keys, array_map('valueOf', $keys), $this->ttl);
            $count = (int) apcu_cache_info(true)['num_entries'];
            if ($count !== $held + FILL_STEP) {
                return ['entries' => max($held, $count)];
            }
            check($keys, fetchEach($keys));
        }
    }

    private function draw(): array
    {
        $ids = unpack('L' . BATCH, $this->order, $this->offset);
        $this->offset = ($this->offset + 4 * BATCH) % strlen($this->order);
        return array_map(fn (int $id): string => $this->buildsKeys ? keyOf($id) : $this->keys[$id], array_values($ids));
    }
}

$worker = new StoreWorker(json_decode($argv[1]));
echo "{}\n";
while (($line = fgets(STDIN)) !== false) {
    $request = json_decode($line);
    $durationNs = $request->durationMs * 1e6;
    $reading = match ($request->operation) {
        'get' => $worker->get($durationNs),
        'overwrite' => $worker->overwrite($durationNs),
        'fill' => $worker->fill(),
    };
    echo json_encode($reading), "\n";
}
