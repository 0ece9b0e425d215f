if call('GET', ARGV[2]) == id then call('DEL', ARGV[2]) end
