#include "common/threads.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>

namespace {

// Each thread starts half of those that remain, so that starting many takes logarithmic time.
void fan_out(int threads, const std::function<void()>& drain) {
    if (threads <= 1) return drain();
    std::thread helper;
    try {
        helper = std::thread(fan_out, threads / 2, std::cref(drain));
    } catch (const std::system_error&) {
        return drain();  // out of threads: those that run take all the tasks
    }
    fan_out(threads - threads / 2, drain);
    helper.join();
}

}  // namespace

void run_tasks(std::size_t count, int threads, const std::function<void(std::size_t)>& task) {
    std::atomic<std::size_t> next{0};
    std::exception_ptr failure;
    std::once_flag failed;
    fan_out(int(std::min<std::size_t>(count, threads)), [&] {
        try {
            for (std::size_t i = next++; i < count; i = next++) task(i);
        } catch (...) {
            next = count;
            std::call_once(failed, [&] { failure = std::current_exception(); });
        }
    });
    if (failure) std::rethrow_exception(failure);
}
