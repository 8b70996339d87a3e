// Scratch memory. It starts on a cache line, so that vectors do not straddle two.
#pragma once
#include <algorithm>
#include <cstddef>
#include <new>
#include <vector>
#ifdef __linux__
#include <sys/mman.h>
#endif

// Large blocks ask for huge pages, as NumPy's do: faulting in small ones can cost more than the work done on them.
template <class T> struct ScratchAllocator {
    using value_type = T;
    static constexpr std::size_t HUGE_PAGE = 2 << 20;

    ScratchAllocator() = default;
    template <class Other> ScratchAllocator(const ScratchAllocator<Other>&) {}
    bool operator==(const ScratchAllocator&) const { return true; }
    bool operator!=(const ScratchAllocator&) const { return false; }

    static bool is_large(std::size_t count) { return count * sizeof(T) >= 2 * HUGE_PAGE; }
    static std::align_val_t alignment(std::size_t count) { return std::align_val_t{is_large(count) ? HUGE_PAGE : 64}; }
    static T* allocate(std::size_t count) {
        void* block = operator new(count * sizeof(T), alignment(count));
#ifdef MADV_HUGEPAGE
        if (is_large(count)) madvise(block, count * sizeof(T), MADV_HUGEPAGE);
#endif
        return static_cast<T*>(block);
    }
    static void deallocate(T* block, std::size_t count) { operator delete(block, alignment(count)); }
};

template <class T> using Scratch = std::vector<T, ScratchAllocator<T>>;

// Of a fixed size, and not cleared: for memory that threads fill in parts, or that may never be touched.
template <class T> class RawBuffer {
  public:
    explicit RawBuffer(std::size_t count) : count(count), values(ScratchAllocator<T>::allocate(count)) {}
    RawBuffer(const RawBuffer&) = delete;
    ~RawBuffer() { ScratchAllocator<T>::deallocate(values, count); }

    T* data() const { return values; }
    T* begin() const { return values; }
    T* end() const { return values + count; }
    std::size_t size() const { return count; }
    T& operator[](std::size_t i) const { return values[i]; }

  private:
    const std::size_t count;
    T* const values;
};

// The same, zeroed.
template <class T> struct Buffer : RawBuffer<T> {
    explicit Buffer(std::size_t count) : RawBuffer<T>(count) { std::fill_n(this->data(), count, T{}); }
};
