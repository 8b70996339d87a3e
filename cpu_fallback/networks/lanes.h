// A vector of floats as wide as the instruction set's registers, with arithmetic that is written once.
#pragma once

#ifdef __GNUC__
typedef float FourFloats __attribute__((vector_size(16)));
#define UNROLLED _Pragma("GCC unroll 8")
#define INLINED inline __attribute__((always_inline))

template <class V> INLINED V at_least(const V& a, const V& floor) { return a > floor ? a : floor; }
template <class V> INLINED V at_most(const V& a, const V& ceiling) { return a < ceiling ? a : ceiling; }
#else
#define UNROLLED
#define INLINED inline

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
LANE_BY_LANE(operator/, a / b)
LANE_BY_LANE(at_least, a > b ? a : b)
LANE_BY_LANE(at_most, a < b ? a : b)
#endif

template <class V> constexpr int LANES = sizeof(V) / sizeof(float);
template <class V> INLINED V spread(float value) { return value - V{}; }
template <class V> INLINED float& lane(V& vector, int index) { return reinterpret_cast<float*>(&vector)[index]; }
