using Grpc.Core;
using Grpc.Reflection.V1;

namespace TokenManager.ProcessTests;

public sealed class LeavingCallerTests : DaemonRig
{
    // Any stream can lose this race. Reflection loses it most often, since requests wait while a reply is written.
    [Fact]
    public async Task A_caller_that_leaves_in_the_middle_of_a_stream_is_no_error()
    {
        for (var caller = 0; caller < 200; caller++)
        {
            using var call = new ServerReflection.ServerReflectionClient(Client.Channel).ServerReflectionInfo();
            await call.RequestStream.WriteAsync(new() { ListServices = "" });
            Assert.True(await call.ResponseStream.MoveNext(default));
            call.RequestStream.WriteOptions = new(WriteFlags.BufferHint);
            for (var i = 0; i < 50; i++)
            {
                await call.RequestStream.WriteAsync(new() { ListServices = "" });
            }

            call.RequestStream.WriteOptions = null;
            await call.RequestStream.WriteAsync(new() { ListServices = "" });
        }

        await Installation.StopAsync();
        Assert.DoesNotContain("Exception", Installation.Log);
    }
}
