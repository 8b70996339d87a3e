// A vector of floats as wide as the instruction set's registers, with arithmetic that is written once.
#pragma once
#include <cstring>

#ifdef __GNUC__
typedef float FourFloats __attribute__((vector_size(16)));
#define UNROLLED _Pragma("GCC unroll 16")
#define PREFETCH(address) __builtin_prefetch(address, 0, 2)
#define PARTLY_UNROLLED _Pragma("GCC unroll 4")
#define INLINED inline __attribute__((always_inline))
#else
#define UNROLLED
#define PREFETCH(address) (void)(address)
#define PARTLY_UNROLLED
#define INLINED inline
#endif

// Each instruction set's file compiles its own copy, which the linker must not share.
namespace {

#ifdef __GNUC__
template <class V> INLINED V at_least(const V& a, const V& floor) { return a > floor ? a : floor; }
#else
struct alignas(16) FourFloats {
    float lanes[4];
    FourFloats(float all = 0) : lanes{all, all, all, all} {}
};

#define LANE_BY_LANE(name, value) \
    inline FourFloats name(FourFloats left, const FourFloats& right) { \
        for (int i = 0; i < 4; ++i) { \
            const float a = left.lanes[i], b = right.lanes[i]; \
            left.lanes[i] = value; \
        } \
        return left; \
    }
LANE_BY_LANE(operator+, a + b)
LANE_BY_LANE(operator-, a - b)
LANE_BY_LANE(operator*, a * b)
LANE_BY_LANE(at_least, a > b ? a : b)
#endif

template <class V> constexpr int LANES = sizeof(V) / sizeof(float);
template <class V> INLINED V spread(float value) { return value - V{}; }

template <class V> INLINED V vector_at(const float* from) {
    V lanes;
    std::memcpy(&lanes, from, sizeof lanes);
    return lanes;
}
template <class V> INLINED void put(float* to, const V& lanes) { std::memcpy(to, &lanes, sizeof lanes); }

}  // namespace
