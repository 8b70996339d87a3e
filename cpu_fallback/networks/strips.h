// The latest rows of a layer. A row is cut into one strip per lane, so a convolution needs no shuffles: only the
// few columns where strips meet are copied between lanes.
#pragma once
#include <algorithm>

#include "common/buffer.h"
#include "networks/convolutions.h"

template <class V> class Strips {
  public:
    const int height, width, channels;
    const int length;  // of a strip; the last ones reach past the width

    // `margin` is how many columns a reader looks to either side; `depth` is how many rows are kept.
    Strips(int height, int width, int channels, int length, int margin, int depth)
        : height(height), width(width), channels(channels), length(length), margin(margin), depth(depth),
          pitch(std::size_t(length + 2 * margin + BLOCK) * channels + SKEW), values((depth + 2) * pitch) {}

    // Rows off the page read as zeros, and what is written to them is dropped.
    const V* row(int y) const { return slot(y < 0 || y >= height ? depth : y % depth); }
    V* row_to_write(int y) const { return slot(y < 0 || y >= height ? depth + 1 : y % depth); }

    // After a row is written: zeros past the page's edge, and each strip's neighbours in its margins.
    void join(int y) const {
        V* const columns = row_to_write(y);
        for (int strip = width / length; strip < LANES<V>; ++strip)
            for (int i = std::max(width - strip * length, 0) * channels; i < length * channels; ++i) lane(columns[i], strip) = 0;
        std::fill_n(columns + length * channels, (margin + BLOCK) * channels, V{});
        // Nearest first, so that a margin wider than a strip can be copied from the margin.
        for (int i = 0; i < margin * channels; ++i)
            for (int strip = 1; strip < LANES<V>; ++strip) {
                lane(columns[-1 - i], strip) = lane(columns[length * channels - 1 - i], strip - 1);
                lane(columns[length * channels + i], strip - 1) = lane(columns[i], strip);
            }
    }

  private:
    const int margin, depth;
    const std::size_t pitch;
    const Buffer<V> values;

    V* slot(int index) const { return &values[index * pitch + margin * channels]; }
};
