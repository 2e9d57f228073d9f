// From GCC 11 on, every std::allocator calls this function of libstdc++, which the systems of glibc 2.28
// lack. With a copy of its own, which exports.map keeps private, the addon loads there.
#include <new>

#ifdef __GLIBCXX__
namespace std {

[[noreturn]] void __throw_bad_array_new_length() { throw bad_array_new_length(); }

}  // namespace std
#endif
