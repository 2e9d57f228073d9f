// transcode SEED RUNS | canary: native/binding/transcode.h against a plain encoder and decoder.
#include "binding/transcode.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <random>
#include <string>
#include <vector>

namespace {

namespace binding = shmcache::binding;
using Generator = std::mt19937;

constexpr size_t kAlignments = 16;

void appendUnits(std::u16string& units, char32_t point) {
  if (point < 0x10000) return units.push_back(point);
  units.push_back(0xd800 + (point - 0x10000) / 0x400);
  units.push_back(0xdc00 + (point - 0x10000) % 0x400);
}

std::string sequenceOf(char32_t point) {
  const auto sixBits = [&](int shift) { return static_cast<char>(0x80 + (point >> shift) % 64); };
  if (point < 0x80) return {static_cast<char>(point)};
  if (point < 0x800) return {static_cast<char>(0xc0 + (point >> 6)), sixBits(0)};
  if (point < 0x10000) return {static_cast<char>(0xe0 + (point >> 12)), sixBits(6), sixBits(0)};
  return {static_cast<char>(0xf0 + (point >> 18)), sixBits(12), sixBits(6), sixBits(0)};
}

std::string plainEncode(const std::u16string& units) {
  std::string bytes;
  for (size_t at = 0; at < units.size(); ++at) {
    char32_t point = units[at];
    if (point / 0x400 == 0xd800 / 0x400 && units[at + 1] / 0x400 == 0xdc00 / 0x400)
      point = 0x10000 + (point - 0xd800) * 0x400 + (units[++at] - 0xdc00);
    bytes += sequenceOf(point);
  }
  return bytes;
}

// A sequence is sound if it is how its code point is encoded.
std::u16string plainDecode(const std::string& bytes) {
  std::u16string units;
  for (size_t at = 0; at < bytes.size();) {
    const size_t start = at;
    const uint8_t lead = bytes[at++];
    const size_t length = lead < 0xc2 || lead >= 0xf8 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    char32_t point = length == 1 ? lead : lead % (0x80 >> length);
    while (at < start + length && (bytes[at] & 0xc0) == 0x80) point = point * 64 + (bytes[at++] & 0x3f);
    const bool sound = point <= 0x10ffff && sequenceOf(point) == bytes.substr(start, at - start);
    appendUnits(units, sound ? point : 0xfffd);
  }
  return units;
}

// Ends where its allocation does, so that AddressSanitizer sees the least overrun.
template <typename Element>
class TightBuffer {
 public:
  TightBuffer(size_t size, size_t offset) : heap_(new Element[offset + size]), offset_(offset) {}
  Element* data() const { return heap_.get() + offset_; }

 private:
  std::unique_ptr<Element[]> heap_;
  size_t offset_;
};

void expectThat(bool holds, const char* claim, std::string_view bytes) {
  if (holds) return;
  std::fprintf(stderr, "Not true: %s. The text starts:", claim);
  for (const uint8_t byte : bytes.substr(0, 1000)) std::fprintf(stderr, " %02x", byte);
  std::fputc('\n', stderr);
  std::exit(1);
}

void checkDecoding(const std::string& bytes, const std::u16string& expected, size_t offset) {
  const TightBuffer<char> in(bytes.size(), offset);
  const TightBuffer<char16_t> out(bytes.size(), offset / 2);
  std::copy(bytes.begin(), bytes.end(), in.data());
  const size_t count = binding::decodeWtf8({in.data(), bytes.size()}, out.data());
  expectThat(std::u16string_view(out.data(), count) == expected, "it decodes as the plain decoder does",
             bytes);
}

void checkEncoding(const std::u16string& units, const std::string& wtf8, size_t offset) {
  const TightBuffer<char16_t> in(units.size(), offset / 2);
  const TightBuffer<char> out(3 * units.size(), offset);
  std::copy(units.begin(), units.end(), in.data());
  const size_t count = binding::encodeWtf8({in.data(), units.size()}, out.data());
  expectThat(std::string_view(out.data(), count) == wtf8, "it encodes as the plain encoder does", wtf8);
}

void checkEncodingInPlace(const std::u16string& units, const std::string& wtf8, size_t offset) {
  const size_t gap = binding::kInPlaceGapBytes +
                     std::count_if(units.begin(), units.end(), [](auto unit) { return unit > 0x7f; });
  const size_t gapUnits = (gap + 1) / 2;
  const TightBuffer<char16_t> buffer(gapUnits + units.size(), offset / 2);
  char16_t* in = buffer.data() + gapUnits;
  std::copy(units.begin(), units.end(), in);
  const binding::Text text = binding::encodeText({in, units.size()}, reinterpret_cast<char*>(in) - gap);
  const bool latin1 = std::all_of(units.begin(), units.end(), [](auto unit) { return unit <= 0xff; });
  expectThat(text.latin1 == latin1, "it is Latin-1 just when every unit fits a byte", wtf8);
  expectThat(text.bytes == (latin1 ? std::string(units.begin(), units.end()) : wtf8), "it encodes in place",
             wtf8);
}

void checkText(const std::u16string& units, size_t offset) {
  const std::string wtf8 = plainEncode(units);
  checkEncoding(units, wtf8, offset);
  checkEncodingInPlace(units, wtf8, offset);
  checkDecoding(wtf8, units, offset);
}

// Runs of a few kinds of character, long enough to fill blocks and short enough to mix in them.
std::u16string randomText(Generator& random) {
  struct Range {
    char32_t first, last;
  };
  static constexpr Range kKinds[] = {{0, 0x7f},        {0x80, 0xff},     {0x100, 0x7ff},     {0x800, 0xffff},
                                     {0xd800, 0xdbff}, {0xdc00, 0xdfff}, {0x10000, 0x10ffff}};
  std::vector<Range> kinds(1 + random() % 4);
  for (Range& kind : kinds) kind = kKinds[random() % 3 == 0 ? 0 : random() % std::size(kKinds)];
  const size_t longestRun = size_t{1} << random() % 8;
  const size_t length = random() % 200;
  std::u16string units;
  while (units.size() < length) {
    const auto [first, last] = kinds[random() % kinds.size()];
    for (size_t run = 1 + random() % longestRun; run > 0; --run) {
      const char32_t choices[] = {first, last, static_cast<char32_t>(first + random() % (last - first + 1))};
      appendUnits(units, choices[std::min<size_t>(random() % 8, 2)]);
    }
  }
  units.resize(length);
  return units;
}

std::string damaged(std::string bytes, Generator& random) {
  static constexpr uint8_t kEdges[] = {0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc1,
                                       0xc2, 0xdf, 0xe0, 0xef, 0xf0, 0xf4, 0xf5, 0xf8, 0xff};
  for (size_t edits = 1 + random() % 3; edits > 0; --edits) {
    const char byte = random() % 4 == 0 ? random() : kEdges[random() % std::size(kEdges)];
    const size_t at = random() % (bytes.size() + 1);
    const size_t removed = random() % 2;
    bytes.replace(at, removed, random() % 2, byte);
  }
  return bytes;
}

void checkEveryCodePoint() {
  std::u16string units;
  for (char32_t point = 0; point <= 0x10ffff; ++point) appendUnits(units, point);
  checkText(units, 0);
}

}  // namespace

int main(int count, char** arguments) {
  if (count == 2 && std::string_view(arguments[1]) == "canary") {
    const std::string bytes(64, 'a');
    binding::decodeWtf8(bytes, TightBuffer<char16_t>(bytes.size() - 1, 0).data());
    return 0;
  }
  if (count != 3) return std::fputs("Usage: transcode SEED RUNS | canary\n", stderr), 2;
  Generator random(std::stoul(arguments[1]));
  const size_t runs = std::stoul(arguments[2]);
  checkEveryCodePoint();
  for (size_t run = 0; run < runs; ++run) {
    const std::u16string units = randomText(random);
    checkText(units, run % kAlignments);
    const std::string bytes = damaged(plainEncode(units), random);
    checkDecoding(bytes, plainDecode(bytes), run % kAlignments);
  }
  std::printf("every code point, and %zu texts both whole and damaged\n", runs);
}
