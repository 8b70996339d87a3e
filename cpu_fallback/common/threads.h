// Threads live for one call. With no pool to inherit or share, forks and concurrent callers are safe.
#pragma once
#include <cstddef>
#include <functional>

// Runs task(0) .. task(count - 1) on at most `threads` threads, and rethrows the first exception.
void run_tasks(std::size_t count, int threads, const std::function<void(std::size_t)>& task);
