// What every loop shares: arrays from Python, the pages of a batch, and their cutting into bands of rows.
#pragma once
#include <math.h>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <algorithm>
#include <cstring>
#include <mutex>
#include <utility>
#include <vector>

#include "common/buffer.h"
#include "common/dispatch.h"
#include "common/threads.h"
#include "common/types.h"

namespace nb = nanobind;

template <class T> using Out = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
template <class T> using In = Out<const T>;

struct Band {
    i32 page;
    i64 offset;  // of the page's first pixel in the batch
    i32 height, width;
    i32 top, bottom;
    i64 row(i32 y) const { return offset + i64(y) * width; }
    i64 pixels() const { return i64(bottom - top) * width; }
};

// The first argument of every loop: one row per page (offset, height, width), and the threads to use.
struct Pages {
    In<i64> table;
    int threads;

    i32 count() const { return i32(table.shape(0)); }
    Band whole(i32 page) const {
        const i64* row = table.data() + 3 * page;
        return {page, row[0], i32(row[1]), i32(row[2]), 0, i32(row[1])};
    }
    i64 pixels() const { return count() ? whole(count() - 1).offset + whole(count() - 1).pixels() : 0; }

    // A thread costs about as much to start as this many pixels take.
    int useful_threads() const { return int(std::clamp<i64>(pixels() / 131072, 1, threads)); }

    // For work that cannot be cut: calls work(whole page) on threads.
    template <class Work> void for_pages(const Work& work) const {
        run_tasks(count(), useful_threads(), [&](size_t page) { work(whole(i32(page))); });
    }

    // Bands are as tall as they can be, because each pays to fill its first window.
    COMPILED_ONCE std::vector<Band> bands() const {
        const int workers = useful_threads();
        const i64 share = (pixels() + workers - 1) / workers;
        std::vector<Band> bands;
        for (i32 page = 0; page < count(); ++page) {
            Band band = whole(page);
            const i64 parts = std::min<i64>(2 * band.pixels() > share ? workers : 1, band.height);
            for (i64 part = 0; part < parts; ++part) {
                band.top = i32(band.height * part / parts);
                band.bottom = i32(band.height * (part + 1) / parts);
                bands.push_back(band);
            }
        }
        return bands;
    }

    // Calls work(band, instruction set) on threads.
    template <class Work> void for_bands(const Work& work) const {
        const std::vector<Band> all = bands();
        run_tasks(all.size(), useful_threads(), [&](size_t i) { run_vectorised([&](auto isa) { work(all[i], isa); }); });
    }
};

// Each source file ends with one of these, which adds its loops to the module.
struct Exports {
    using Adder = void (*)(nb::module_&);
    explicit Exports(Adder add) { all().push_back(add); }
    static std::vector<Adder>& all() {
        static std::vector<Adder> adders;
        return adders;
    }
};

// Exports a loop, or one more overload of it. It runs without the GIL, on arrays as they are.
template <class Result, class... Arguments>
void export_loop(nb::module_& module, const char* name, Result (*loop)(Arguments...)) {
    module.def(name, loop, ((void)sizeof(Arguments), nb::arg().noconvert())...,
               nb::call_guard<nb::gil_scoped_release>());
}

#define EXPORT_FOR_PIXELS(module, loop) \
    export_loop(module, #loop, loop<u8>); \
    export_loop(module, #loop, loop<u16>)
