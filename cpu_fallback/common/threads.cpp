#include "common/threads.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <optional>
#include <system_error>
#include <thread>
#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

namespace {

#if defined(__linux__) && !defined(__ANDROID__)
// Linux often queues a new thread behind its busy parent while other CPUs idle, and moves it only after milliseconds,
// which is as long as a page takes. So it is made to start elsewhere. If a call here fails, only time is lost.
class Helper {
  public:
    explicit Helper(const std::function<void()>& work) {
        const std::lock_guard<std::mutex> lock(starting);
        is_placed = sched_getaffinity(0, sizeof allowed, &allowed) == 0 && CPU_COUNT(&allowed) > 1;
        thread = std::thread([this, work] {
            {
                const std::lock_guard<std::mutex> lock(starting);
                has_started = true;
            }
            if (is_placed) sched_setaffinity(0, sizeof allowed, &allowed);
            work();
        });
        cpu_set_t others = allowed;
        CPU_CLR(sched_getcpu(), &others);
        confine_to(others);
    }

    ~Helper() {
        {
            // If the other CPUs are so busy that it has yet to start, this one is about to be free.
            const std::lock_guard<std::mutex> lock(starting);
            cpu_set_t own{};
            CPU_SET(sched_getcpu(), &own);
            if (!has_started) confine_to(own);
        }
        thread.join();
    }

  private:
    // Only before it has started: for a thread that has ended, glibc would confine the caller.
    void confine_to(const cpu_set_t& cpus) {
        if (is_placed) pthread_setaffinity_np(thread.native_handle(), sizeof cpus, &cpus);
    }

    std::mutex starting;
    bool is_placed = false, has_started = false;
    cpu_set_t allowed{};
    std::thread thread;
};
#else
struct Helper {
    explicit Helper(const std::function<void()>& work) : thread(work) {}
    ~Helper() { thread.join(); }
    std::thread thread;
};
#endif

// Each thread starts half of those that remain, so that starting many takes logarithmic time.
void fan_out(int threads, const std::function<void()>& drain) {
    if (threads <= 1) return drain();
    std::optional<Helper> helper;
    try {
        helper.emplace([&] { fan_out(threads / 2, drain); });
    } catch (const std::system_error&) {
        return drain();  // out of threads: those that run take all the tasks
    }
    fan_out(threads - threads / 2, drain);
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
