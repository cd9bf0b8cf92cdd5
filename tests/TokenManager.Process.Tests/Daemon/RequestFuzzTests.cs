using System.Collections;
using Google.Protobuf;
using Google.Protobuf.Reflection;
using Grpc.Core;

namespace TokenManager.ProcessTests;

public sealed class RequestFuzzTests : DaemonRig
{
    private static readonly string[] Odd =
    [
        "", " ", "0", "-1", "4294967296", "a\nb", "a\0b", "\u001b[2J", "\u202e", "é😀", "../..", "%2e%2e", "'\"`$(x)", "a:b",
        "storage.read:", "storage.read:/a/../..", "read:/%ff", "AAAA", "Cg", "x:-1", ":0", new string('z', 70_000),
    ];

    private static readonly Dictionary<string, string> Usual = new()
    {
        ["provider"] = "ligo",
        ["job_id"] = "1",
        ["job_ids"] = "1",
        ["scopes"] = Read,
        ["run_name"] = "a",
    };

    private readonly Random random = new(2026);

    [Fact]
    public async Task Any_request_gets_an_answer_or_a_printable_refusal_with_a_remedy()
    {
        var answered = new HashSet<string>();
        for (var round = 0; round < 40; round++)
        {
            await LoginAsync();
            await Client.Jobs.EndJobsAsync(new() { JobIds = { "1" } });
            await RunAsync("1", Phase.StageIn);
            foreach (var rpc in Contract.Methods.Where(rpc => rpc.Service.Name != "TicketService").OrderBy(_ => random.Next()))
            {
                try
                {
                    var request = Draw(rpc.InputType).ToByteArray();
                    await Contract.CallAsync(Client.Channel, rpc, request).WaitAsync(Eventually.Deadline);
                    answered.Add(rpc.Name);
                }
                catch (RpcException error)
                {
                    var refusal = error.GetRefusal();
                    Assert.True(refusal.Reason is not (Reason.Unspecified or Reason.DaemonUnavailable), $"{rpc.Name}: {refusal}");
                    Assert.All([refusal.Message, refusal.Remedy], text => Assert.Matches(@"^[^\p{Cc}\p{Cf}]{1,2000}\z", text));
                }
            }
        }

        Assert.Superset(new HashSet<string> { "GetToken", "ListJobs", "ListAudit", "SetPhase", "StartLogin" }, answered);
        Assert.DoesNotContain("Exception", Installation.Log);
    }

    [Fact]
    public async Task Bytes_that_are_no_request_fail_the_call_and_put_no_error_in_the_log()
    {
        foreach (var rpc in Contract.Methods)
        {
            await Assert.ThrowsAsync<RpcException>(() => Contract.CallAsync(Client.Channel, rpc, [0x0a, 0xff]));
        }

        await Installation.StopAsync();
        Assert.DoesNotContain("Exception", Installation.Log);
    }

    private IMessage Draw(MessageDescriptor type)
    {
        var message = type.Parser.ParseFrom([]);
        foreach (var field in type.Fields.InFieldNumberOrder())
        {
            if (!field.IsRepeated)
            {
                field.Accessor.SetValue(message, Draw(field));
            }
            else if (Draw(field) is { } item and not "")
            {
                ((IList)field.Accessor.GetValue(message)).Add(item);
            }
        }

        return message;
    }

    // Most fields are as a client would send them, so that an odd one is reached.
    private object? Draw(FieldDescriptor field)
    {
        var isOdd = random.Next(5) == 0;
        return field.FieldType switch
        {
            FieldType.String => isOdd ? Odd[random.Next(Odd.Length)] : Usual.GetValueOrDefault(field.Name, ""),
            FieldType.Bool => isOdd,
            FieldType.Int32 => isOdd ? random.Next(int.MinValue, int.MaxValue) : 0,
            FieldType.Int64 => isOdd ? random.NextInt64(long.MinValue, long.MaxValue) : 0L,
            FieldType.Enum => Enum.ToObject(field.EnumType.ClrType, isOdd ? random.Next(-1, 8) : 1),
            _ => random.Next(3) == 0 ? null : Draw(field.MessageType),
        };
    }
}
